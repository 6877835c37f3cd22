"""Sending a plan's steps, and reading back what they did. One that is refused stops no other."""

from collections.abc import Callable
from itertools import groupby
from typing import cast

from msgspec.structs import replace

from syncd.targets.memory import Link, Step
from syncd.targets.model import (
    MEMBERS_A_REQUEST,
    Account,
    GroupGoneError,
    OwningTarget,
    RefusedError,
    Target,
    TargetError,
)
from syncd.targets.plan import values_of, wanted_account
from syncd.targets.refusals import refusal_problem, user_refusal
from syncd.targets.work import Work
from syncd_store.db.bulk import batches
from syncd_store.model.names import fold_name


class Writer:
    def __init__(self, target: Target, work: Work, done: Callable[[Step], None]) -> None:
        self._target, self._owning, self._work, self._done = target, cast(OwningTarget, target), work, done
        self._deactivated: set[int] = set()
        # A removal failed, so they get nothing that might conflict with it.

    def apply(self, steps: list[Step]) -> None:
        for (action, key), grouped in groupby(steps, lambda step: (step.action, step.group_key)):
            some = list(grouped)
            if action in ("add", "remove"):
                self._change_members(action, key, some)
                continue
            for step in some:
                try:
                    if key:
                        self._change_group(step)
                    else:
                        self._change_account(step, self._work.links[step.user_id])
                except RefusedError as refusal:
                    self._refuse(step, str(refusal))
                else:
                    self._done(step)

    def _change_group(self, step: Step) -> None:
        groups = self._work.state.groups
        if remote := groups[step.group_key].remote:
            self._owning.rename_group(remote, step.group)
            remote = replace(remote, name=step.group)
        else:
            remote = self._owning.create_group(step.group)
        groups[step.group_key] = replace(groups[step.group_key], remote=remote)

    def _change_account(self, step: Step, link: Link) -> None:
        old = link.account
        wanted = self._updated(step, link, old) if old else wanted_account(self._work, link)
        seen = self._update(old, wanted, link) if old else self._create(wanted, link)
        if seen is None and wanted.active:
            raise TargetError(f"the account '{wanted.name}' has disappeared")
        link.account = seen = seen or wanted  # some targets hide an account once it is inactive
        if step.action == "deactivate":
            shown = not seen.active
        else:
            shown = seen.active == wanted.active and fold_name(seen.name) == fold_name(wanted.name)
        if not shown:
            raise RefusedError("the target accepted the change, but does not show it")
        if step.action == "deactivate":
            self._deactivated.add(link.user_id)
        elif step.action != "release":
            _note_alterations(link, old, wanted, seen)

    def _create(self, wanted: Account, link: Link) -> Account:
        try:
            created = self._owning.create_account(wanted)
        except RefusedError:
            link.creating = False
            raise
        link.creating, link.altered = False, {}
        return created

    def _update(self, old: Account, wanted: Account, link: Link) -> Account | None:
        try:
            self._owning.update_account(old, wanted)
        except RefusedError:
            # The account may have been edited or deleted there, and the next try must start from the truth.
            seen = self._target.account(old.id)
            if seen is None or seen == wanted:
                return seen
            link.account = seen
            raise
        return self._target.account(old.id)

    def _updated(self, step: Step, link: Link, old: Account) -> Account:
        if step.action == "deactivate":
            return replace(old, active=False)
        if step.action == "update":
            return wanted_account(self._work, link)
        if old.active and not self._work.wanted_groups(link):
            raise RefusedError("another user needs its name, but it is still active")
        # Some targets hand an account to whoever is created with its address.
        email = old.fields.get("email")
        frees_email = email and (not old.active or fold_name(email) == fold_name(old.name))
        fields = old.fields | {"email": _set_aside(email, link)} if email and frees_email else old.fields
        return replace(old, name=_set_aside(old.name, link), fields=fields)

    def _change_members(self, action: str, key: int, steps: list[Step]) -> None:
        group, links = self._work.state.groups[key].remote, self._work.links
        if action == "add":  # one whose removal failed gets nothing that might conflict with it
            accounts = ((step, links[step.user_id].account) for step in steps)
            steps = [
                replace(step, account_id=account.id)
                for step, account in accounts
                if account and not links[step.user_id].keeps_access
            ]
        if group is None or not steps:
            return
        sent = [
            step for batch in batches(steps, MEMBERS_A_REQUEST) for step in self._send(action, key, batch)
        ]
        # An account that is seen to be inactive has no access, so a large group need not be read for it.
        if all(step.user_id in self._deactivated for step in sent):
            members: set[str] | None = set()
        elif (members := self._target.members(group)) is None:
            if action == "add":
                raise TargetError(f"the group '{group.name}' has disappeared")
            members, self._work.lost_a_group = set(), True
        for step in sent:
            is_member = step.account_id in (members or ())
            if is_member != (action == "add"):
                advice = "" if members else "; if it hides its members, set `dialect`"
                self._refuse(
                    step, f"the target accepted the change, but does not show it{advice}", bool(members)
                )
                continue
            if link := links.get(step.user_id):
                link.groups = link.groups | {key} if is_member else link.groups - {key}
                link.unsure -= {key}
            self._done(step)

    def _send(self, action: str, key: int, steps: list[Step]) -> list[Step]:
        """Returns those that were accepted. A request that is refused is halved, to find whom it was for."""
        group = self._work.state.groups[key].remote
        assert group
        change = self._target.add_members if action == "add" else self._target.remove_members
        try:
            change(group, [step.account_id for step in steps])
        except GroupGoneError:
            if action == "add":
                raise
            # Failing here would keep a leaver in their other groups, and the comparison from ever running.
            self._work.lost_a_group = True
        except RefusedError as refusal:
            if len(steps) == 1:
                self._refuse(steps[0], str(refusal))
                return []
            half = len(steps) // 2
            return self._send(action, key, steps[:half]) + self._send(action, key, steps[half:])
        return steps

    def _refuse(self, step: Step, why: str, retry: bool = True) -> None:
        if link := self._work.links.get(step.user_id):
            link.refused = "; ".join(filter(None, (link.refused, user_refusal(step, why))))
            link.retry = link.retry or retry
            if step.takes_access:
                link.keeps_access = True
        else:
            self._work.state.problems.append(refusal_problem(step, why))


def _set_aside(name: str, link: Link) -> str:
    local, at, domain = name.partition("@")
    return f"{local}~{link.user_id}{at}{domain}"


def _note_alterations(link: Link, old: Account | None, wanted: Account, seen: Account) -> None:
    """A field that this write left alone, and that is not as remembered, is drift and no alteration."""
    before, sent, kept = values_of(old) if old else {}, values_of(wanted), values_of(seen)
    altered = dict(link.altered)
    for name in before.keys() | sent.keys() | kept.keys():
        if old is None or sent.get(name) != before.get(name):
            altered[name] = (sent.get(name, ""), kept.get(name, ""))
    link.altered = {name: pair for name, pair in altered.items() if pair[0] != pair[1]}
