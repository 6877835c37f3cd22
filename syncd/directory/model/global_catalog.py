"""Active Directory's Global Catalog, which holds only some attributes of each entry, and does not say so."""

from urllib.parse import urlsplit

_PORTS = (3268, 3269)
WARNING = (
    "this port is a Global Catalog, which by default lacks accountExpires, employeeType, title, department "
    "and the members of other domains' groups that are not universal, so expired users can look active "
    "and rules can miss people; use port 389 or 636, with a source for each domain"
)


def is_global_catalog(url: str) -> bool:
    return url.lower().startswith(("ldap://", "ldaps://")) and urlsplit(url).port in _PORTS
