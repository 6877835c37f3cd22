"""The trial of a directory: one scratch group in the target's OU, which is deleted afterwards."""

import secrets
from collections.abc import Iterator
from contextlib import closing

from syncd.settings.target_ldap import LdapSettings
from syncd.targets.kinds.findings import Trial, TrialFinding
from syncd.targets.kinds.ldap import Ldap
from syncd.targets.model import Account, RefusedError, RemoteGroup, TargetError
from syncd.targets.pace import Pace
from syncd.text.counts import counted


def try_target(settings: LdapSettings, domain: str) -> Trial:
    trial, name = Trial(), f"syncd-test-{secrets.token_hex(4)}"
    with closing(Ldap(settings, Pace(settings.rate))) as target:
        try:
            users = target.accounts()
            trial.findings += _findings(target, users)
        except TargetError as error:
            trial.error = str(error)
            return trial
        if any(finding.status == "failure" for finding in trial.findings):
            return trial
        try:
            _write(trial, target, name, users[0])
        except TargetError as error:
            trial.error = str(error)
        finally:
            _clean_up(trial, target, name)
    return trial


def check_target(settings: LdapSettings) -> list[TrialFinding]:
    """Say whether syncd's account can tell the users apart, and whether the OU is free of them."""
    with closing(Ldap(settings, Pace(settings.rate))) as target:
        return list(_findings(target, target.accounts()))


def _findings(target: Ldap, users: list[Account]) -> Iterator[TrialFinding]:
    if any(user.external_id for user in users):
        count = counted(sum(1 for user in users if user.external_id), "user")
        yield TrialFinding("accounts", "ok", f"it shows the ids of {count}")
    else:
        yield TrialFinding(
            "accounts", "failure", "it shows no user's id; let bind_dn read the source's users"
        )
    with target.session() as (_, entries):
        inside = entries.users_in_the_ou()
    if inside:
        yield TrialFinding(
            "base_dn", "failure", f"it holds the user {inside[0]!r}; give syncd an OU of its own"
        )


def _write(trial: Trial, target: Ldap, name: str, user: Account) -> None:
    check = "groups"
    try:
        group = target.create_group(name, "")
        trial.note(check, "ok", "a group can be created")
        check = "members"
        target.add_members(group, [user])
        _require_members(target, group, {user.id})
        target.remove_members(group, [user])
        _require_members(target, group, set())
        trial.note(check, "ok", "a member can be added and removed")
        check = "names"
        target.rename_group(group, f"{name}-renamed")
        trial.note(check, "ok", "a group can be renamed")
    except RefusedError as refusal:
        trial.note(check, "limit" if check == "names" else "failure", str(refusal))


def _require_members(target: Ldap, group: RemoteGroup, expected: set[str]) -> None:
    if target.members(group) != expected:
        raise RefusedError("the group does not show the change; let bind_dn read its members")


def _clean_up(trial: Trial, target: Ldap, name: str) -> None:
    """The group is found by its name, since the reply to its creation may have been lost."""
    try:
        for group in target.groups():
            if group.name.startswith(name):
                target.delete_group(group)
    except (RefusedError, TargetError) as error:
        trial.note("clean-up", "failure", f"delete the group '{name}' by hand: {error}")
