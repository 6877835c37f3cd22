"""`doctor`'s checks of a target. They only read."""

from collections.abc import Iterator
from contextlib import closing

from syncd.settings import SettingsError, TargetSettings
from syncd.settings.target_common import Protection
from syncd.setup.findings import Finding, Status
from syncd.targets.memory import TargetState
from syncd.targets.model import RefusedError, RemoteGroup, Target, TargetError
from syncd.targets.push import connect
from syncd.targets.trial import check_kind
from syncd.targets.wanted import follow_groups, unmatched_problems
from syncd.text.counts import counted
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name

_CHECKS = ("connection", "certificate", "secret", "groups")
_STATUS: dict[str, Status] = {"ok": "ok", "setting": "warning", "limit": "warning", "failure": "failed"}


def check_target(settings: TargetSettings, catalogue: Catalogue | None) -> list[Finding]:
    try:
        has_a_secret = bool(settings.secret())
    except SettingsError as error:
        return _with_the_rest_skipped([Finding("secret", "failed", str(error))])
    reached = [Finding("connection", "ok", "it answers"), _certificate(settings)]
    passed = [
        *reached,
        Finding("secret", "ok", _about_the_secret(settings, has_a_secret)),
    ]
    try:
        with closing(connect(settings)) as target:
            if not settings.sends_groups:
                next(iter(target.accounts()), None)
                return [*passed, Finding("groups", "ok", "none are sent, and its accounts can be read")]
            remote = list(target.groups())
            passed += [
                Finding(each.check, _STATUS[each.status], each.message) for each in check_kind(settings)
            ]
            if catalogue is None:
                return [*passed, Finding("groups", "skipped", "the rules have mistakes")]
            return [*passed, *_check_groups(target, remote, settings, catalogue)]
    except (TargetError, RefusedError, SettingsError) as error:
        # One request tries every step, so its error tells how far it got.
        failed_at = error.failed_at if isinstance(error, TargetError) else None
        failure = Finding(failed_at or "groups", "failed", str(error))
        if failed_at in ("connection", "certificate"):
            return _with_the_rest_skipped([failure])
        return _with_the_rest_skipped([*reached, failure])


def _about_the_secret(settings: TargetSettings, is_set: bool) -> str:
    if not is_set:
        return "none is set"
    if settings.protection is Protection.UNKNOWN:
        return f"the {settings.secret_name} can be read"
    return f"it accepts the {settings.secret_name}"


def _certificate(settings: TargetSettings) -> Finding:
    """Say what an answer from the target has shown of its certificate."""
    match settings.protection:
        case Protection.VERIFIED:
            return Finding("certificate", "ok", "its certificate is trusted")
        case Protection.LOCAL:
            return Finding("certificate", "ok", "not used: the connection stays on this machine")
        case Protection.PLAINTEXT:
            return Finding("certificate", "warning", "not used: insecure_plaintext is set")
        case Protection.UNKNOWN:
            return Finding("certificate", "skipped", "this kind of target has no such check")


def _with_the_rest_skipped(findings: list[Finding]) -> list[Finding]:
    done, why = {each.check for each in findings}, f"the {findings[-1].check} check failed"
    return findings + [Finding(check, "skipped", why) for check in _CHECKS if check not in done]


def _check_groups(
    target: Target, remote: list[RemoteGroup], settings: TargetSettings, catalogue: Catalogue
) -> Iterator[Finding]:
    state, there, to_create = TargetState(), 0, 0
    follow_groups(state, settings, catalogue)
    for problem in unmatched_problems(state, settings):
        yield Finding("groups", "warning", problem)
    for group in state.groups.values():
        found = _groups_named(remote, group.name) or _groups_named(remote, group.former_name)
        if len(found) > 1:
            yield Finding("groups", "failed", f"it has {len(found)} groups named '{group.name}'; keep one")
        elif found and target.members(found[0]) is None:
            yield Finding("groups", "failed", f"it lists the group '{group.name}', but does not show it")
        elif found:
            there += 1
        elif settings.owns_groups:
            to_create += 1
        else:
            yield Finding("groups", "failed", f"it has no group '{group.name}'; create it there")
    if there or to_create:
        later = f", and a push creates each of {to_create:,} more if it has members" if to_create else ""
        yield Finding("groups", "ok", f"{counted(there, 'listed group')} can be read{later}")


def _groups_named(remote: list[RemoteGroup], name: str) -> list[RemoteGroup]:
    return [group for group in remote if fold_name(group.name) == fold_name(name)]
