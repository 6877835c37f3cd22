"""What the store says that a target should have."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from fnmatch import fnmatchcase
from uuid import UUID

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.settings import Settings, TargetSettings
from syncd.settings.target_common import EXTERNAL_ID, Details
from syncd.settings.target_ldap import LdapSettings
from syncd.sync.policy import Policy
from syncd.sync.read.managed_ous import ou_mistakes
from syncd.targets.memory import NONE, ListedGroup, TargetState
from syncd_store.erase.erased import is_pseudonym
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_value
from syncd_store.model.resolver import resolve
from syncd_store.model.user import User

_NO_DETAILS: dict[str, str] = {}


class Person(Struct, frozen=True, gc=False):
    """A user as one target should see them."""

    id: int
    login: str
    name: str  # empty if they lack the field that `user_name` asks for
    external_id: str
    active: bool
    is_local: bool
    groups: frozenset[int]  # of the listed ones. With none, they should have no active account
    details: dict[str, str]  # those that have a value. The manager is still a login here


def people(
    users: Iterable[User], settings: TargetSettings, state: TargetState, catalogue: Catalogue, now: float
) -> Iterator[Person]:
    keys = {group.name: key for key, group in state.groups.items()}
    details = settings.details()
    for user in users:
        access = resolve(user.ruling, user.manual, catalogue, now)
        # A frozenset that is made from a set takes the least memory.
        groups = frozenset({keys[name] for name in access.groups if name in keys}) or NONE
        name, external_id = settings.account_name(user), user.entry_id or f"syncd-{user.id}"
        if name is None:
            name = _field(user, settings.user_name)
        yield Person(
            id=user.id,
            login=user.login,
            name=name,
            external_id=external_id,
            active=not access.inactive,
            is_local=user.source is None,
            groups=groups,
            details=_details_of(user, name, external_id, details) if groups else _NO_DETAILS,
        )


def is_never_reused(external_id: str) -> bool:
    """A source may be set to take a login or a DN for an id, and a newcomer can have those."""
    try:
        UUID(external_id)
    except ValueError:
        return False
    return True


def _field(user: User, name: str) -> str:
    if name == "login":
        return user.login
    value = user.attributes.get(name, "")
    return "" if is_pseudonym(value) else value


def _details_of(user: User, name: str, external_id: str, details: Details) -> dict[str, str]:
    values = {}
    for detail, field in details.from_fields.items():
        value = _field(user, field)
        if not value and detail == EXTERNAL_ID:
            value = external_id
        elif not value and detail in details.required:
            value = name
        if value:
            values[detail] = value
    values.update(details.constants)
    return values


def follow_groups(
    state: TargetState, settings: TargetSettings, catalogue: Catalogue, missed: Iterable[Catalogue] = ()
) -> bool:
    """Bring `state.groups` up to date, and return whether it changed.

    A group that is deleted stays listed, so that its members are removed. One that leaves the setting is
    left as it is at the target. `missed` are the catalogues since the last push, the oldest first.
    """
    groups: dict[int, ListedGroup] = {}
    taken = {catalogue.group_name(group.name) for group in state.groups.values()}
    successors = {
        fold_value(old): new for each in (*missed, catalogue) for new, old in each.former_names.items()
    }
    for key, group in state.groups.items():
        if name := catalogue.group_name(group.name):
            group = replace(group, name=name)
        elif (name := _renamed(group, successors, catalogue)) and name not in taken:
            older = tuple(sorted({*group.older_names, group.former_name} - {""}))
            group = replace(group, name=name, former_name=group.name, older_names=older)
            taken.add(name)
        if group.listed_as in settings.groups:
            groups[key] = group
        elif listed_as := _listing(settings, group.name):
            groups[key] = replace(group, listed_as=listed_as)
    known = {group.name for group in groups.values()}
    for name, defined in catalogue.groups.items():
        former = defined.renamed_from or ""
        if catalogue.group_name(former):
            former = ""
        if name not in known and (listed_as := _listing(settings, name) or _listing(settings, former)):
            state.last_group_key += 1
            groups[state.last_group_key] = ListedGroup(name, listed_as, former)
    changed, state.groups = groups != state.groups, groups
    return changed


def unmatched_items(state: TargetState, settings: TargetSettings) -> list[str]:
    """Return the items of the `groups` setting that name no access group."""
    groups = state.groups.values()
    return [
        item
        for item in settings.groups
        if not any(g.listed_as == item or _matches(g.name, item) for g in groups)
    ]


def unmatched_problems(state: TargetState, settings: TargetSettings) -> list[str]:
    return [f"'{item}' in its `groups` names no access group" for item in unmatched_items(state, settings)]


def unmatched_warnings(settings: TargetSettings, catalogue: Catalogue, fields: Collection[str]) -> list[str]:
    """Warn of what the settings name and the rules do not define. This needs no store."""
    state = TargetState()
    follow_groups(state, settings, catalogue)
    problems = unmatched_problems(state, settings)
    for field in sorted(set(settings.details().from_fields.values()) - {"login", *fields}):
        problems.append(f"it is sent the field {field}, which `attributes` in the rules does not define")
    return [f"the target {settings.name}: {problem}" for problem in problems]


def own_group_mistakes(
    db: Connection | None, settings: Settings, name: str, policy: Policy, there: Iterable[str] = ()
) -> list[str]:
    """Say how the rules rest on groups that a target writes. `there` names those that it has already."""
    target, state = settings.targets[name], TargetState()
    if not isinstance(target, LdapSettings):
        return []
    follow_groups(state, target, policy.catalogue)
    names = {*there, *(group.name for group in state.groups.values())}
    return ou_mistakes(db, settings, policy.rules, target.ou, names)


def _renamed(group: ListedGroup, successors: Mapping[str, str], catalogue: Catalogue) -> str | None:
    """Return the name that the group has now. After an undo, that is its former name."""
    name = group.name
    for _ in successors:  # and no further, as renames can go in a circle
        name = successors.get(fold_value(name), "")
        if found := catalogue.group_name(name):
            return found
    return catalogue.group_name(group.former_name)


def _listing(settings: TargetSettings, name: str) -> str:
    return next((item for item in settings.groups if name and _matches(name, item)), "")


def _matches(name: str, item: str) -> bool:
    return fnmatchcase(fold_value(name), fold_value(item).replace("[", "[[]"))
