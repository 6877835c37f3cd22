"""Attributes whose values can change while their entry's timestamp or USN stays the same.

A plain delta would miss their changes, so:
- a filter on memberOf, manager or the like brings a sweep when a group changes;
- a rule or field on a computed attribute brings a full read when a group changes, and in place of a sweep;
- a rule on a DN such as secretary brings a full read after a rename or deletion;
- dynamic groups are all fetched after any change, and with `id_attribute` any change brings a sweep;
- each sweep reads the groups again, for memberships whose time to live has ended;
- 389's roles and classes of service bring a full read when the server lists one as changed.

A computed attribute that is not listed here, or a DN outside the bases, waits for the next full read.
"""

from collections.abc import Iterable

from syncd.directory.model.filters import attributes_in, parse_filter
from syncd.directory.model.kinds import Selection

_COMPUTED = frozenset(
    {
        *("memberof", "ismemberof", "dgmemberof", "nsrole", "directreports", "managedobjects"),
        *("tokengroups", "msds-memberoftransitive", "msds-user-account-control-computed"),
        *("msds-userpasswordexpirytimecomputed", "msds-resultantpso", "hassubordinates", "numsubordinates"),
        *("lastlogon", "logoncount", "badpwdcount", "pwdfailuretime", "pwdlastsuccess", "authtimestamp"),
    }
)
# A server may rewrite these when the entry that they name is renamed or deleted.
_REFERENCES = frozenset({"manager", "secretary", "assistant", "seealso", "owner", "managedby", "nsroledn"})


def is_computed(name: str) -> bool:
    return name.partition(";")[0] in _COMPUTED


def computed_in_filters(selection: Selection) -> set[str]:
    filters = (parse_filter(search.filter) for search in (selection.users, selection.groups))
    return _plain(name for each in filters for name in attributes_in(each)) & (_COMPUTED | _REFERENCES)


def computed_in_rules(selection: Selection) -> set[str]:
    return _plain(selection.kept) & _COMPUTED


def references_in_rules(selection: Selection) -> set[str]:
    return _plain(selection.kept) & _REFERENCES


def _plain(names: Iterable[str]) -> set[str]:
    return {name.partition(";")[0] for name in names}
