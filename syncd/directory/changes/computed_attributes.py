"""Attributes whose values can change while their entry's timestamp or USN stays the same."""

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
