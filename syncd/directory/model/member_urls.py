"""This module reads the LDAP URL that says who is in a dynamic group (RFC 4516)."""

from urllib.parse import unquote

from msgspec import Struct

from syncd.directory.model.filters import FilterError, parse_filter
from syncd_mappings.dn import DnError, is_under, normalize

_THIS_SERVER = "ldap:///"


class MemberUrl(Struct, frozen=True):
    base: str  # normalised
    scope: str  # base, one or sub
    filter: str

    def covers(self, key: str) -> bool:
        """Tell whether the entry with this normalised DN is within the scope."""
        if self.scope == "base":
            return key == self.base
        if self.scope == "one":
            return key.partition(",")[2] == self.base
        return is_under(key, self.base)


def parse_member_url(url: str) -> MemberUrl | None:
    """Return None for a URL that is malformed, or that names a server: syncd asks only the source's own."""
    if not url.lower().startswith(_THIS_SERVER):
        return None
    parts = [unquote(part) for part in url[len(_THIS_SERVER) :].split("?")]
    base, _, scope, search_filter = [*parts, "", "", ""][:4]
    scope, search_filter = scope.lower() or "base", search_filter or "objectClass=*"
    if not search_filter.startswith("("):
        search_filter = f"({search_filter})"
    if scope not in ("base", "one", "sub"):
        return None
    try:
        parse_filter(search_filter)
        return MemberUrl(normalize(base), scope, search_filter)
    except (FilterError, DnError):
        return None
