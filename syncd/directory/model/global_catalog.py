"""Active Directory's Global Catalog, which holds only some attributes of each entry, and does not say so."""

from collections.abc import Iterable
from urllib.parse import urlsplit

from syncd.directory.model.kinds import spelled
from syncd.directory.model.records import DirectoryError, Read

_PORTS = (3268, 3269)
WARNING = (
    "this port is a Global Catalog, which by default lacks accountExpires, employeeType, title, department "
    "and the members of other domains' groups that are not universal, so expired users can look active "
    "and rules can miss people; use port 389 or 636, with a source for each domain"
)


def is_global_catalog(url: str) -> bool:
    return url.lower().startswith(("ldap://", "ldaps://")) and urlsplit(url).port in _PORTS


def raise_if_lacking(read: Read, restricting: Iterable[str]) -> None:
    """Refuse a first read from a Global Catalog that lacks attributes on which restrictions rest.

    There is no earlier read to say whom the missing attributes restrict.
    """
    if not (is_global_catalog(read.server) and read.users):
        return
    shown = {name for user in read.users for name in (*user.attributes, *user.state_attributes)}
    if missing := sorted({"accountexpires", *restricting} - shown):
        names = ", ".join(map(spelled, missing))
        raise DirectoryError(f"no user shows {names}, which restrictions rest on; {WARNING}")
