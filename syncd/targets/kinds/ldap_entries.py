"""Finding users and groups in the directory of an `ldap` target. Nothing here writes."""

from collections.abc import Collection, Iterator

from msgspec import Struct

from syncd.directory.model.decode import entry_id
from syncd.directory.model.kinds import ROOT_DSE_ATTRIBUTES, detect_kind, select
from syncd.directory.model.records import UID_KEY, RawAttributes, Wanted, key_of_entry
from syncd.directory.model.values import escaped, id_bytes
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import NoSuchBaseError
from syncd.directory.protocol.replies import ENTRY, decode_entry
from syncd.directory.protocol.search import first_entry, paged_search, read_entry, with_all_values
from syncd.settings.target_ldap import LdapSettings
from syncd.targets.kinds.ldap_connection import parent_of
from syncd.targets.model import Account, RemoteGroup, TargetError
from syncd_mappings.dn import first_value, fold_value, is_under
from syncd_store.db.bulk import batches

_MEMBER_ATTRIBUTES = ("member", "uniquemember", "memberuid")
_IDS_A_FILTER = 100


class Group(Struct, frozen=True):
    dn: str
    attribute: str  # the one to which members are added
    # By each member's key, the attributes and values that list them, as the server spells those.
    values: dict[str, list[tuple[str, bytes]]]
    has_placeholder: bool
    windows_name: str


class Entries:
    def __init__(self, connection: Connection, settings: LdapSettings) -> None:
        self._connection, self._settings, source = connection, settings, settings.source_settings
        root = read_entry(connection, "", ROOT_DSE_ATTRIBUTES)
        contexts = [value.decode(errors="replace") for value in root.get("namingcontexts", ())]
        around = [each for each in contexts if each and is_under(settings.ou, key_of_entry(each))]
        domain = max(around, key=len, default=None)
        kind = detect_kind(root) if source.kind == "auto" else source.kind
        selection = select(source, kind, Wanted(), domain)
        self.server, self._users = selection.server, selection.users
        # A leaver is often moved out of the source's bases, so ids are looked for in all that is around them.
        self._everywhere = {
            min((c for c in contexts if c and is_under(key, key_of_entry(c))), key=len, default=key)
            for key in map(key_of_entry, self._users.bases)
        }
        self._page_size = source.page_size
        if not self._everywhere:
            raise TargetError(f"the server does not hold {settings.base_dn!r}; check url and base_dn")

    def accounts(self) -> list[Account]:
        found = []
        for base in self._users.bases:
            for dn, raw in self._search(base, self._users.filter, self._users.ids):
                found.append(self._account(dn, raw))
        return found

    def account_at(self, dn: str) -> Account | None:
        try:
            found = first_entry(self._connection, dn, "(objectClass=*)", self._users.ids, "base")
        except NoSuchBaseError:  # such as a member of another domain
            return None
        return self._account(*found) if found else None

    def dns_of(self, ids: Collection[str]) -> dict[str, list[str]]:
        """Return the DNs that the entries with these ids have now. Only a chosen id can have several."""
        found: dict[str, list[str]] = {}
        for some in batches(sorted(set(ids) - {""}), _IDS_A_FILTER):
            terms = "".join(_id_terms(self._users.ids, id_) for id_ in some)
            for base in self._everywhere:
                for dn, raw in self._search(base, f"(|{terms})", self._users.ids):
                    found.setdefault(entry_id(self._users.ids, raw, []), []).append(dn)
        return found

    def users_in_the_ou(self) -> list[str]:
        return [dn for dn, _ in self._search(self._settings.base_dn, self._users.filter, ("1.1",))]

    def groups(self) -> list[RemoteGroup]:
        found = self._search(self._settings.base_dn, self.server.group_filter, ("cn", *self.server.ids))
        return [self._remote(dn, raw) for dn, raw in found if parent_of(dn) == self._settings.ou]

    def group_at(self, dn: str) -> RemoteGroup:
        return self._remote(dn, read_entry(self._connection, dn, ("cn", *self.server.ids), required=True))

    def group(self, id_: str) -> Group | None:
        """Read the group with this id, if it is right under the OU."""
        base, wanted = self._settings.base_dn, f"(|{_id_terms(self.server.ids, id_)})"
        attributes = ("objectclass", "samaccountname", *_MEMBER_ATTRIBUTES)
        found = first_entry(self._connection, base, wanted, attributes, "one")
        if found is None:
            # An OU that is missing or hidden does not show that its groups are gone.
            read_entry(self._connection, base, ("1.1",), required=True)
            return None
        dn, raw = found[0], with_all_values(self._connection, *found)
        values: dict[str, list[tuple[str, bytes]]] = {}
        for name in _MEMBER_ATTRIBUTES:
            for value in raw.get(name, ()):
                text = value.decode(errors="replace")
                key = UID_KEY + text if name == "memberuid" else key_of_entry(text)
                values.setdefault(key, []).append((name, value))
        has_placeholder = values.pop("", None) is not None
        classes = set(map(bytes.lower, raw.get("objectclass", ())))
        is_unique = b"groupofuniquenames" in classes and b"groupofnames" not in classes
        windows_name = b"".join(raw.get("samaccountname", ())).decode(errors="replace")
        return Group(dn, "uniquemember" if is_unique else "member", values, has_placeholder, windows_name)

    def _account(self, dn: str, raw: RawAttributes) -> Account:
        key = key_of_entry(dn)
        return Account(key, key, external_id=entry_id(self._users.ids, raw, []))

    def _remote(self, dn: str, raw: RawAttributes) -> RemoteGroup:
        id_ = entry_id(self.server.ids, raw, [])
        if not id_:
            raise TargetError(f"it shows no {self.server.ids[0]} of {dn!r}; let bind_dn read that")
        folded = first_value(key_of_entry(dn))
        names = (value.decode(errors="replace") for value in raw.get("cn", ()))
        return RemoteGroup(id_, next((name for name in names if fold_value(name) == folded), folded))

    def _search(self, base: str, wanted: str, names: tuple[str, ...]) -> Iterator[tuple[str, RawAttributes]]:
        for page in paged_search(self._connection, base, wanted, names, self._page_size):
            yield from (decode_entry(message.body) for message in page if message.operation == ENTRY)


def _id_terms(names: tuple[str, ...], id_: str) -> str:
    return "".join(f"({name}={escaped(id_bytes(name, id_))})" for name in names)
