"""The writes that would make a target agree with the store, in the order in which they are sent."""

from collections.abc import Iterator

from syncd.targets.memory import Link, Step
from syncd.targets.model import Account
from syncd.targets.work import Work

# Removals go first. "release" renames an account whose name another user needs.
ORDER = ("deactivate", "remove", "create group", "rename group", "release", "update", "create", "add")


def plan_steps(work: Work) -> list[Step]:
    steps = [step for link in work.links.values() for step in _of_user(work, link)]
    if work.everyone:
        steps += _of_groups(work)
    else:
        # Only a comparison has the whole picture that the guard needs to judge these.
        steps = [step for step in steps if not work.needs_the_guard(step)]
    return sorted(steps, key=lambda step: (ORDER.index(step.action), step.group, step.name))


def values_of(account: Account) -> dict[str, str]:
    return {"name": account.name, **account.fields}


def wanted_account(work: Work, link: Link) -> Account:
    """A value that the target is known to alter counts as delivered in its altered form."""
    person, old = work.people[link.user_id], link.account
    values = {"name": link.name} | {
        name: person.fields.get(name, "") for name in work.settings.account_fields
    }
    shown = values_of(old) if old else {}
    for name, (sent, kept) in link.altered.items() if old else ():
        if values.get(name) == sent and shown.get(name, "") == kept:
            values[name] = kept
    name, fields = values.pop("name"), {field: value for field, value in values.items() if value}
    return (
        Account(old.id, name, True, fields, old.external_id)
        if old
        else Account("", name, True, fields, link.external_id)
    )


def _of_user(work: Work, link: Link) -> Iterator[Step]:
    groups, account, person = work.state.groups, link.account, work.people.get(link.user_id)
    wanted, granted = work.wanted_groups(link), link.granted.intersection(groups)
    was_cut_off = link.was_active and not (person and person.active)

    def step(action: str, key: int = 0, *, drift: bool = False) -> Step:
        name = account.name if account and action in ("deactivate", "remove", "release") else link.name
        group = groups[key].name if key else ""
        return Step(action, name, link.user_id, account.id if account else "", key, group, drift)

    if account:
        if work.owns_accounts and account.active and not wanted:
            yield step("deactivate", drift=not (granted or was_cut_off))
        for key in (link.groups | link.unsure).intersection(groups) - wanted:
            yield step("remove", key, drift=not (key in granted or was_cut_off))
        if link.user_id in work.in_the_way:
            yield step("release")
        if work.owns_accounts and wanted and wanted_account(work, link) != account:
            yield step("update", drift=bool(granted) and link.user_id not in work.changed)
    elif wanted and not link.refused:
        yield step("create", drift=bool(granted) and link.user_id not in work.changed)
    else:
        return
    for key in wanted - link.groups:
        if groups[key].remote or work.owns_accounts:
            yield step("add", key, drift=key in granted and link.user_id not in work.changed)


def _of_groups(work: Work) -> Iterator[Step]:
    for key, group in work.state.groups.items():
        if work.owns_accounts and group.remote is None:
            if any(key in person.groups for person in work.people.values()):
                yield Step("create group", group.name, group_key=key, group=group.name)
        elif group.remote and key in work.groups_to_rename:
            yield Step("rename group", group.remote.name, group_key=key, group=group.name)
        for id_, name in work.strangers.get(key, {}).items() if work.settings.remove_strangers else ():
            yield Step("remove", name, 0, id_, key, group.name, drift=True)
