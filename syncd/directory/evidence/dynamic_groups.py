"""This module asks a server whether a dynamic group lists everyone whom its URLs find.

No server says whether it expands such groups, and one that does not shows the same as for an empty group.

So the URL's search is run, and the list is whole if it has every user and group found. A filter that finds
nobody holds nothing, where the server can confirm an absence. An export cannot.
"""

from syncd.directory.changes.lookups import ANYTHING, Lookups, key_of
from syncd.directory.model.member_urls import MemberUrl, parse_member_url
from syncd.directory.model.records import UID_KEY, DirectoryError, GroupEntry
from syncd.directory.protocol.errors import TransientError
from syncd.directory.protocol.search import first_entry


def lists_all_matches(lookups: Lookups, group: GroupEntry) -> bool | None:
    """Return None if the server cannot tell."""
    listed = set(group.member_keys())
    if any(key.startswith(UID_KEY) for key in listed):
        return None  # the server fills in memberUid, which a list of DNs cannot be compared with
    answers = [_lists_matches(lookups, parse_member_url(url), listed) for url in group.member_urls]
    if False in answers:
        return False
    return None if None in answers else True


def _lists_matches(lookups: Lookups, url: MemberUrl | None, listed: set[str]) -> bool | None:
    if url is None or not url.base:
        return None
    try:
        return _compare(lookups, url, listed)
    except TransientError:
        raise
    except DirectoryError:  # one group's URL may meet a limit, a referral or a missing base
        return None


def _compare(lookups: Lookups, url: MemberUrl, listed: set[str]) -> bool | None:
    wanted = f"(&{url.filter}(|{lookups.users.filter}{lookups.groups.filter}))"
    keys = [key_of(dn) for dn, _ in lookups.listing([url.base], wanted, ("1.1",))]
    if matches := set(filter(url.covers, keys)):
        return matches <= listed
    return True if keys or _may_search(lookups, url) else None


def _may_search(lookups: Lookups, url: MemberUrl) -> bool:
    """A filter on what the account may not search finds nobody, and neither does its opposite."""
    if not lookups.selection.server.confirms_absence:
        return False

    def finds_a_user(term: str) -> bool:
        search_filter = f"(&{lookups.users.filter}{term})"
        return first_entry(lookups.connection, url.base, search_filter, ("1.1",), "sub") is not None

    return finds_a_user(f"(!{url.filter})") or not finds_a_user(ANYTHING)
