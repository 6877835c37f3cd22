"""This module asks a server whether something that an entry no longer shows is really gone."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from urllib.parse import unquote

from syncd.directory.changes.lookups import ANYTHING, Lookups, key_of
from syncd.directory.evidence.attribute_stamps import AttributeStamps, Writes
from syncd.directory.evidence.before_and_after import Entry
from syncd.directory.model.facts import Members, ReadFact, is_partial, of_group
from syncd.directory.model.filters import FilterError, parse_filter
from syncd.directory.model.records import SID_KEY, UID_KEY
from syncd.directory.model.values import BINARY_ATTRIBUTES, escaped
from syncd.directory.protocol.search import first_entry, read_entry
from syncd_mappings.dn import is_under

_MOST_SINGLE_QUESTIONS = 200  # about one attribute; past this, one search for everyone is quicker
_TERMS_A_FILTER = 100


class ServerAnswers:
    def __init__(self, lookups: Lookups) -> None:
        self._lookups = lookups
        self._lacking: dict[tuple[bool, str], set[str]] = {}
        self._many: set[tuple[bool, str]] = set()

    def expect(self, facts: Sequence[ReadFact]) -> None:
        counts = Counter((of_group(fact), fact.attribute) for fact in facts if not is_partial(fact))
        self._many = {subject for subject, count in counts.items() if count > _MOST_SINGLE_QUESTIONS}

    def fetch(self, ids: Collection[str], of_groups: bool) -> list[Entry]:
        users, groups = self._lookups.by_ids(ids)
        return [*groups.values()] if of_groups else [*users.values()]

    def confirms_absence(self, fact: ReadFact, entry: Entry) -> bool:
        """A filter on what the account may not search is undefined, and stays so under `!`."""
        if not is_partial(fact):
            return self._lacks(fact, entry)
        if fact.attribute in BINARY_ATTRIBUTES:
            return True
        values = (value.removeprefix(UID_KEY) if of_group(fact) else value for value in fact.values)
        terms = [f"(!({fact.attribute}={escaped(v.encode())}))" for v in values if not v.startswith(SID_KEY)]
        return all(
            self._matches(entry.dn, f"(&{''.join(terms[at : at + _TERMS_A_FILTER])})")
            for at in range(0, len(terms), _TERMS_A_FILTER)
        )

    def may_be_absent(self, fact: ReadFact, entry: Entry, *, by_stamps: bool) -> bool:
        """Ask a server whose filters take hidden for absent. Return False if anything shows it is there."""
        lookups = self._lookups
        if (
            isinstance(fact, Members)
            and lookups.sample(lookups.users, f"(memberOf={escaped(entry.dn.encode())})", ("1.1",))
            is not None
        ):
            return False
        if by_stamps and lookups.selection.server.has_attribute_stamps:
            return self._attribute_stamps.writes(fact, entry.dn) is not Writes.NOT_THE_ATTRIBUTE
        return not self._matches(entry.dn, f"({fact.attribute}=*)")

    def saw_removal(self, fact: ReadFact, entry: Entry) -> bool:
        """Tell whether the attribute's own stamp shows a write, while the entry's access list has none."""
        if not self._lookups.selection.server.has_attribute_stamps:
            return False
        return self._attribute_stamps.writes(fact, entry.dn) is Writes.THE_ATTRIBUTE

    def left_by_member_of(self, fact: ReadFact) -> bool:
        """Tell whether the server confirms of each lost member that its memberOf does not name the group."""
        return all(self._matches(key, f"(!(memberOf={escaped(fact.dn.encode())}))") for key in fact.values)

    def left_dynamic_group(self, fact: ReadFact) -> bool:
        """Tell whether the server confirms that each lost member is outside the group's memberURL."""
        raw = read_entry(self._lookups.connection, fact.dn, ("memberURL", "labeledURI"))
        urls = [url for some in raw.values() for url in some if url.lower().startswith(b"ldap")]
        for url in urls:
            base, _, _, search_filter = [
                *url.decode(errors="replace").split("/", 3)[-1].split("?"),
                "",
                "",
                "",
            ][:4]
            base_key, search_filter = key_of(unquote(base)), unquote(search_filter) or ANYTHING
            search_filter = search_filter if search_filter.startswith("(") else f"({search_filter})"
            try:
                parse_filter(search_filter)
            except FilterError:
                return False
            # One who has been moved away from the base is at their old DN no more.
            inside = (key for key in fact.values if is_under(key, base_key) and self._matches(key, ANYTHING))
            if not all(self._matches(key, f"(!{search_filter})") for key in inside):
                return False
        return bool(urls)

    @cached_property
    def _attribute_stamps(self) -> AttributeStamps:
        return AttributeStamps(self._lookups.connection)

    def _lacks(self, fact: ReadFact, entry: Entry) -> bool:
        term, subject = f"(!({fact.attribute}=*))", (of_group(fact), fact.attribute)
        if subject not in self._many:
            return self._matches(entry.dn, term)
        if subject not in self._lacking:
            search = self._lookups.groups if of_group(fact) else self._lookups.users
            found = self._lookups.listing(search.bases, f"(&{search.filter}{term})", ("1.1",))
            self._lacking[subject] = {key_of(dn) for dn, _ in found}
        return entry.key in self._lacking[subject]

    def _matches(self, dn: str, search_filter: str) -> bool:
        self._lookups.tick(0)
        return first_entry(self._lookups.connection, dn, search_filter, ("1.1",), "base") is not None
