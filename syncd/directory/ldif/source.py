"""An LDIF file as a source: the same users and groups as a search of its server would find.

A file is refused if it is incomplete (a result other than 0, no trailer or last page, a cut range, a change
during the read), or has nothing under a base, since everyone there would become a leaver. It is refused too
if who is who is unclear: a malformed DN, two different entries with one DN, or two groups with one id.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Mapping
from hashlib import blake2b
from pathlib import Path
from typing import TYPE_CHECKING, Generic, TypeVar

from msgspec import msgpack
from msgspec.structs import replace

from syncd import __version__
from syncd.directory.ldif.filter_match import compile_filter
from syncd.directory.ldif.groups import FileGroups
from syncd.directory.ldif.ous import OuFinder
from syncd.directory.ldif.parser import LdifReader, open_ldif
from syncd.directory.model.decode import FORMAT, group_entry, user_entry
from syncd.directory.model.filters import FilterError, attributes_in, parse_filter
from syncd.directory.model.kinds import LdapSearch, Selection, select
from syncd.directory.model.non_users import is_non_user
from syncd.directory.model.records import DirectoryError, GroupEntry, RawAttributes, Read, UserEntry, Wanted
from syncd_mappings.dn import DnError, is_under, normalize

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

_Entry = TypeVar("_Entry", UserEntry, GroupEntry)

_PROGRESS_STEP = 1000
_OWN_DN = ("distinguishedname", "entrydn")
# A server has these though an export may leave them out, and a filter on one would then quietly misjudge.
_OFTEN_LEFT_OUT = ("objectclass", "objectcategory", "memberof", "ismemberof", "nsrole")
_KIND_SIGNS = (
    *("samaccountname", "ipauniqueid", "nsuniqueid", "entryuuid", "nsaccountlock"),
    *("useraccountcontrol", "accountexpires", "objectguid", "objectsid", "objectcategory"),
)


def read_file(
    source: SourceSettings,
    wanted: Wanted,
    known: Mapping[bytes, str],
    progress: Callable[[int], None],
    ous: Mapping[str, str | None] | None = None,
    complete: Callable[[Read, Selection, FileGroups], Read] | None = None,
) -> Read:
    """Read the users and groups of the source's LDIF file, or raise DirectoryError unless it is whole.

    `known` maps digests to the ids that need no decoding. `progress` is given the number of entries read so
    far. `ous` has the OUs to look for, and `complete` adds the groups and members that the searches miss.
    """
    path = source.ldif
    assert path is not None
    before = _stamp(path)
    selection = select(source, _kind_of(path) if source.kind == "auto" else source.kind, wanted)
    users = _Search(path, "user_filter", selection, selection.users, user_entry, known)
    groups = _Search(path, "group_filter", selection, selection.groups, group_entry, known)
    filtered = users.filtered | groups.filtered
    never_exported = filtered.intersection(_OFTEN_LEFT_OUT)
    bases = [source.base_dn, *source.user_bases, *source.group_bases]
    empty_bases = {normalize(base): base for base in bases if base}

    ou_finder = OuFinder(ous, selection.server.ids) if ous else None
    reader = LdifReader(path)
    count, has_member_of = 0, False
    non_users = []
    for count, (line, dn, raw) in enumerate(reader.entries(), 1):
        if not count % _PROGRESS_STEP:
            progress(count)
        key = _key(path, line, dn)
        has_member_of = has_member_of or "memberof" in raw
        never_exported.difference_update(raw.keys() & never_exported)
        empty_bases = {base: name for base, name in empty_bases.items() if not is_under(key, base)}
        if selection.skips(key) or _is_deleted(raw):
            continue
        for name in filtered.intersection(_OWN_DN):
            raw.setdefault(name, [dn.encode()])
        is_user, is_group = users.matches(line, key, raw), groups.matches(line, key, raw)
        is_group = is_group and not selection.groups.leaves_out(key)
        if ou_finder:
            ou_finder.take(dn, key, raw, is_user)
        # Read.unchanged holds bare ids, so it is ambiguous for an entry that is both user and group.
        if is_user:
            users.add(line, dn, key, raw, recognise=not is_group)
        if is_group:
            groups.add(line, dn, key, raw, recognise=not is_user)
        if not (is_user or is_group) and is_non_user(raw):
            non_users.append(key)
    progress(count)

    _raise_if_changed(path, before)
    if not count:
        raise DirectoryError(f"{path}: the file holds no entries")
    if empty_bases:
        raise DirectoryError(f"{path}: no entry is at or under the base {min(empty_bases.values())!r}")
    if never_exported:
        raise DirectoryError(
            f"{path}: the filters need {min(never_exported)}, which no entry has; export it too"
        )
    if source.id_attribute and users.entries and not users.has_ids:
        raise DirectoryError(f"{path}: no user has the id_attribute {source.id_attribute}; export it too")
    read = Read(
        kind=selection.kind,
        server=str(path),
        attributes=selection.kept,
        users=users.identified(),
        groups=groups.identified(),
        unchanged=users.unchanged | groups.unchanged,
        references=reader.references,
        ous=ou_finder.found() if ou_finder else None,
        non_users=tuple(non_users),  # all of them, whether or not a group lists them
    )
    if complete:
        read = complete(read, selection, FileGroups(path, selection, has_member_of=has_member_of))
    _raise_if_changed(path, before)
    return read


class _Search(Generic[_Entry]):
    """The search for users, or the one for groups, run on the entries of a file."""

    def __init__(
        self,
        path: Path,
        setting: str,
        selection: Selection,
        search: LdapSearch,
        decode: Callable[[Selection, str, RawAttributes, bytes], _Entry],
        known: Mapping[bytes, str],
    ) -> None:
        self.entries: list[_Entry] = []
        self.unchanged: set[str] = set()
        self.has_ids = False
        self._path, self._setting, self._selection, self._known = path, setting, selection, known
        self._decode: Callable[[Selection, str, RawAttributes, bytes], _Entry] = decode
        self._ids = search.ids
        self._bases = [normalize(base) for base in search.bases] or [""]
        self._asked = sorted({*search.attributes, *selection.spellings})
        decoding = (FORMAT, __version__, unicodedata.unidata_version, setting, selection)
        self._salt = blake2b(msgpack.encode(decoding)).digest()
        self._by_key: dict[str, tuple[int, bytes]] = {}
        self._id_lines: dict[str, int] = {}
        try:
            parsed = parse_filter(search.filter)
            self._filter = compile_filter(parsed)
        except FilterError as error:
            raise DirectoryError(f"{path}: {setting} cannot be used on a file: {error}") from None
        self.filtered = attributes_in(parsed)

    def matches(self, line: int, key: str, raw: RawAttributes) -> bool:
        try:
            return any(is_under(key, base) for base in self._bases) and self._filter(raw)
        except FilterError as error:
            raise DirectoryError(f"{self._path}:{line}: {self._setting}: {error}") from None

    def add(self, line: int, dn: str, key: str, raw: RawAttributes, recognise: bool) -> None:
        asked = {name: raw[name] for name in self._asked if name in raw}
        digest = blake2b(self._salt + msgpack.encode((dn, asked)), digest_size=16).digest()
        first_line, first_digest = self._by_key.setdefault(key, (line, digest))
        if first_line != line:
            if first_digest != digest:
                raise DirectoryError(f"{self._path}:{line}: the entry at line {first_line} has this DN too")
            return  # two searches that overlap, saved in one file
        self.has_ids = self.has_ids or not asked.keys().isdisjoint(self._ids)
        entry_id = self._known.get(digest) if recognise else None
        if entry_id:
            self.unchanged.add(entry_id)
        else:
            entry = self._decode(self._selection, dn, asked, digest if recognise else b"")
            self.entries.append(entry)
            entry_id = entry.id
        # Users who share an id are reported by the sync, as from a server, and the rest go through.
        is_group = self._setting == "group_filter"
        if is_group and entry_id and (first_line := self._id_lines.setdefault(entry_id, line)) != line:
            raise DirectoryError(f"{self._path}:{line}: the entry at line {first_line} has this id too")

    def identified(self) -> list[_Entry]:
        """Return the decoded entries, with their DNs as ids if no entry has an id.

        If others have ids, one without gets none: a DN would make a known user a new person.
        """
        return self.entries if self.has_ids else [replace(entry, id=entry.key) for entry in self.entries]


def _kind_of(path: Path) -> str:
    """Detect which kind of server a file was exported from.

    The whole file is read, since the kind chooses the id and must not depend on the order of the entries.
    """
    signs = {f"\n{name}:": name for name in _KIND_SIGNS} | {"\nobjectclass: user\n": "user"}
    seen: set[str] = set()
    with open_ldif(path) as file:
        text = ""
        while chunk := file.read(2**20):
            text = text[-32:] + chunk.lower()
            seen.update(name for sign, name in signs.items() if name not in seen and sign in text)
    if "samaccountname" in seen and seen & {"user", "objectguid", "objectsid", "objectcategory"}:
        return "active-directory"
    if "ipauniqueid" in seen:
        return "freeipa"
    if "nsuniqueid" in seen:
        return "389"
    # The generic kind matches the same id, and also honours other servers' ways to disable an account.
    return "openldap" if seen == {"entryuuid"} else "generic"


def _key(path: Path, line: int, dn: str) -> str:
    try:
        return normalize(dn)
    except DnError as error:
        # No server would hold it, and skipping it could take a known user for a leaver.
        raise DirectoryError(f"{path}:{line}: {error}") from None


def _is_deleted(raw: RawAttributes) -> bool:
    """Return whether the entry is a tombstone, which a dump of the database holds and a search omits."""
    classes = map(bytes.lower, raw.get("objectclass", ()))
    return b"nstombstone" in classes or b"TRUE" in raw.get("isdeleted", ())


def _raise_if_changed(path: Path, before: tuple[int, int, int] | None) -> None:
    if _stamp(path) != before:
        raise DirectoryError(f"{path}: the file changed while it was read; write exports aside, then rename")


def _stamp(path: Path) -> tuple[int, int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None  # opening it reports the error
    return status.st_ino, status.st_size, status.st_mtime_ns
