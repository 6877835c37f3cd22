"""The searches of one delta. They use the filters and attributes of a full read, and so agree with one."""

from collections.abc import Callable, Collection, Iterable, Iterator
from functools import cached_property
from itertools import islice

from syncd.directory.changes.cursor import FullReadNeeded, Touched
from syncd.directory.model.decode import entry_id
from syncd.directory.model.kinds import LdapSearch, outermost
from syncd.directory.model.records import LONGEST_ID, GroupEntry, RawAttributes, UserEntry
from syncd.directory.model.values import escaped, id_bytes, timestamp
from syncd.directory.protocol.errors import LimitError
from syncd.directory.protocol.replies import ENTRY, decode_entry
from syncd.directory.protocol.search import first_entry, paged_search
from syncd.directory.server.collector import Collector
from syncd.directory.server.session import Session
from syncd_mappings.dn import DnError, normalize

ANYTHING = "(objectClass=*)"
NO_ID = "an entry has no id of its own"
_TERMS_A_FILTER = 100

Found = tuple[dict[str, UserEntry], dict[str, GroupEntry]]


class Lookups:
    """Searches one server for the users and groups that have certain ids, DNs or references."""

    def __init__(self, session: Session, progress: Callable[[int], None]) -> None:
        self.connection, self.selection = session.connection, session.selection
        self.users, self.groups = self.selection.users, self.selection.groups
        self.bases = outermost([*self.users.bases, *self.groups.bases])
        self.own_ids = self.selection.server.ids
        self.has_chosen_id = self.users.ids != self.own_ids
        self.hints = (*self.own_ids, "objectclass", "createtimestamp")  # what `touched` needs
        self.deltas = session.source.deltas
        self._page_size = session.source.page_size
        # Not a method: with a cycle through the collector, a daemon would keep each sweep's listing.
        self.tick = tick = _ticker(progress)
        self.collector = Collector(self.connection, self.selection, self._page_size, {}, lambda _: tick(0))
        self._own_id_of: dict[str, str] = {}

    def listing(
        self, bases: Iterable[str], search_filter: str, attributes: tuple[str, ...]
    ) -> Iterator[tuple[str, RawAttributes]]:
        """Yield the DN and attributes of each match. The connection is busy until the last has been taken."""
        for base in bases:
            for page in paged_search(self.connection, base, search_filter, attributes, self._page_size):
                yield from (decode_entry(message.body) for message in page if message.operation == ENTRY)
                self.tick(len(page))

    def touched(self, dn: str, raw: RawAttributes) -> Touched:
        classes = frozenset(map(bytes.lower, raw.get("objectclass", ())))
        return Touched(entry_id(self.own_ids, raw, []), dn, classes, timestamp(raw.get("createtimestamp")))

    @cached_property
    def listed(self) -> tuple[dict[str, str], dict[str, str]]:
        """List the key of every user, and of every group, by id. This is the search of a sweep."""
        return self._keys(self.users), self._keys(self.groups)

    def by_ids(self, ids: Collection[str]) -> Found:
        if self.has_chosen_id and ids and self.listed:
            # A chosen id may be unindexed, or not comparable at all.
            ids = {self._own_id_of.get(id_, id_) for id_ in ids}
        terms = [self.id_terms(id_) for id_ in sorted(ids)]
        groups = self.groups_where(terms)
        return self.users_where(terms), groups

    def referring_to(self, dns: Collection[str], manager_attributes: tuple[str, ...]) -> Found:
        values = [escaped(dn.encode()) for dn in sorted(dns)]
        links = self.selection.server.member_attributes
        try:
            groups = self.groups_where([f"({name}={value})" for name in links for value in values])
            return self.users_where([f"({name}={v})" for name in manager_attributes for v in values]), groups
        except LimitError as error:  # these attributes may have no index
            raise FullReadNeeded(str(error)) from None

    def users_where(self, terms: list[str]) -> dict[str, UserEntry]:
        found = [entry for some in _any_of(terms) for entry in self.collector.users_where(some)]
        _require_ids(found)
        return {entry.id: entry for entry in found}

    def groups_where(self, terms: list[str]) -> dict[str, GroupEntry]:
        found = [entry for some in _any_of(terms) for entry in self.collector.groups_where(some)]
        _require_ids(found)
        return {entry.id: entry for entry in found}

    def all_groups(self) -> dict[str, GroupEntry]:
        return self.groups_where([ANYTHING])

    def id_terms(self, id_: str) -> str:
        return "".join(f"({name}={escaped(id_bytes(name, id_))})" for name in self.own_ids)

    def id_at(self, dn: str, search: LdapSearch) -> str | None:
        """Return the id of what the search finds at this DN: "" if it has none, None if there is nothing."""
        self.tick(0)
        found = first_entry(self.connection, dn, search.filter, search.ids, "base")
        return found and entry_id(search.ids, found[1], [])

    def has_children(self, dn: str) -> bool:
        self.tick(0)
        return first_entry(self.connection, dn, ANYTHING, ("1.1",), "one") is not None

    def sample(self, search: LdapSearch, term: str, attributes: tuple[str, ...]) -> RawAttributes | None:
        for base in search.bases:
            if found := first_entry(self.connection, base, f"(&{search.filter}{term})", attributes, "sub"):
                return found[1]
        return None

    def _keys(self, search: LdapSearch) -> dict[str, str]:
        keys: dict[str, str] = {}
        all_identified, chosen = True, search.ids != self.own_ids
        for dn, raw in self.listing(search.bases, search.filter, tuple({*search.ids, *self.own_ids})):
            key = key_of(dn)
            if self.selection.skips(key) or search.leaves_out(key):
                continue
            id_ = own_id = entry_id(search.ids, raw, [])
            if chosen:
                self._own_id_of[id_] = own_id = entry_id(self.own_ids, raw, [])
            if keys.setdefault(id_, key) != key or not (id_ and own_id):
                all_identified = False
        if not all_identified:
            raise FullReadNeeded(NO_ID)
        return keys


def _ticker(progress: Callable[[int], None]) -> Callable[[int], None]:
    """Return a function that takes a number of entries, and reports the total so far to `progress`."""
    total = 0

    def tick(entries: int) -> None:
        nonlocal total
        total += entries
        progress(total)

    return tick


def key_of(dn: str) -> str:
    try:
        return normalize(dn)
    except DnError:
        return ""


def lacks_id(entry: UserEntry | GroupEntry) -> bool:
    return not 0 < len(entry.id) <= LONGEST_ID


def _require_ids(entries: Iterable[UserEntry | GroupEntry]) -> None:
    if any(map(lacks_id, entries)):
        raise FullReadNeeded(NO_ID)


def _any_of(terms: list[str]) -> Iterator[str]:
    rest = iter(terms)
    while some := "".join(islice(rest, _TERMS_A_FILTER)):
        yield f"(|{some})"
