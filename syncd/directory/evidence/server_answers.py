"""Asking a server whether something that an entry no longer shows is really gone."""

from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from urllib.parse import unquote

from syncd.directory.changes.lookups import ANYTHING, Lookups, key_of
from syncd.directory.evidence.attribute_stamps import AttributeStamps
from syncd.directory.evidence.picture import Entry
from syncd.directory.model.filters import FilterError, parse_filter
from syncd.directory.model.records import SID_KEY, UID_KEY, Vanished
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

    def expect(self, losses: Sequence[Vanished]) -> None:
        counts = Counter((loss.of_group, loss.attribute) for loss in losses if not loss.partly)
        self._many = {subject for subject, count in counts.items() if count > _MOST_SINGLE_QUESTIONS}

    def fetch(self, ids: Collection[str], of_groups: bool) -> list[Entry]:
        users, groups = self._lookups.by_ids(ids)
        return [*groups.values()] if of_groups else [*users.values()]

    def confirms_absence(self, loss: Vanished, entry: Entry) -> bool:
        """A filter on what the account may not search is undefined, and stays so under `!`."""
        if not loss.partly:
            return self._lacks(loss, entry)
        if loss.attribute in BINARY_ATTRIBUTES:
            return True
        values = (value.removeprefix(UID_KEY) if loss.of_group else value for value in loss.values)
        terms = [f"(!({loss.attribute}={escaped(v.encode())}))" for v in values if not v.startswith(SID_KEY)]
        return all(
            self._matches(entry.dn, f"(&{''.join(terms[at : at + _TERMS_A_FILTER])})")
            for at in range(0, len(terms), _TERMS_A_FILTER)
        )

    def may_be_absent(self, loss: Vanished, entry: Entry, *, by_stamps: bool) -> bool:
        """For a server whose filters take hidden for absent. False if anything shows that it is not."""
        lookups = self._lookups
        if (
            loss.what == "members"
            and lookups.sample(lookups.users, f"(memberOf={escaped(entry.dn.encode())})", ("1.1",))
            is not None
        ):
            return False
        if by_stamps and lookups.selection.server.has_attribute_stamps:
            return self._attribute_stamps.allow_removal(loss, entry.dn)
        return not self._matches(entry.dn, f"({loss.attribute}=*)")

    def left_by_member_of(self, loss: Vanished) -> bool:
        """Whether the server confirms of each lost member that its memberOf does not name the group."""
        return all(self._matches(key, f"(!(memberOf={escaped(loss.dn.encode())}))") for key in loss.values)

    def left_dynamic_group(self, loss: Vanished) -> bool:
        """Whether the server confirms that each lost member is outside the group's memberURL."""
        raw = read_entry(self._lookups.connection, loss.dn, ("memberURL", "labeledURI"))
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
            inside = (key for key in loss.values if is_under(key, base_key) and self._matches(key, ANYTHING))
            if not all(self._matches(key, f"(!{search_filter})") for key in inside):
                return False
        return bool(urls)

    @cached_property
    def _attribute_stamps(self) -> AttributeStamps:
        return AttributeStamps(self._lookups.connection)

    def _lacks(self, loss: Vanished, entry: Entry) -> bool:
        term, subject = f"(!({loss.attribute}=*))", (loss.of_group, loss.attribute)
        if subject not in self._many:
            return self._matches(entry.dn, term)
        if subject not in self._lacking:
            search = self._lookups.groups if loss.of_group else self._lookups.users
            found = self._lookups.listing(search.bases, f"(&{search.filter}{term})", ("1.1",))
            self._lacking[subject] = {key_of(dn) for dn, _ in found}
        return entry.key in self._lacking[subject]

    def _matches(self, dn: str, search_filter: str) -> bool:
        self._lookups.tick(0)
        return first_entry(self._lookups.connection, dn, search_filter, ("1.1",), "base") is not None
