"""`doctor`'s checks of a target. They only read."""

from collections.abc import Iterator
from contextlib import closing

from syncd.settings import SettingsError, TargetSettings
from syncd.setup.findings import Finding
from syncd.targets.memory import TargetState
from syncd.targets.model import KINDS, RefusedError, RemoteGroup, Target, TargetError
from syncd.targets.push import connect
from syncd.targets.wanted import follow_groups, unmatched_problems
from syncd.text.counts import counted
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.names import fold_name

_CHECKS = ("connection", "certificate", "secret", "groups")
# One request tries them all, so its error tells how far it got.
_SIGNS = {
    "certificate": ("ca_file", "[SSL"),
    "secret": ("HTTP 401", "HTTP 403"),
    "connection": ("connect", "no answer"),
}


def check_target(settings: TargetSettings, catalogue: Catalogue | None) -> list[Finding]:
    try:
        settings.secret()
    except SettingsError as error:
        return _stopped([Finding("secret", "failed", str(error))])
    passed = [
        Finding("connection", "ok", "it answers"),
        Finding("certificate", "ok", "its certificate is trusted")
        if settings.url.startswith("https:")
        else Finding(
            "certificate", "warning" if settings.insecure_plaintext else "ok", "not used: the url is http"
        ),
        Finding("secret", "ok", f"it accepts the {'password' if settings.user else 'token'}"),
    ]
    try:
        with closing(connect(settings)) as target:
            remote = list(target.groups())
            if catalogue is None:
                return [*passed, Finding("groups", "skipped", "the rules have mistakes")]
            return [*passed, *_check_groups(target, remote, settings, catalogue)]
    except (TargetError, RefusedError, SettingsError) as error:
        check = next(
            (name for name, signs in _SIGNS.items() if any(s in str(error) for s in signs)), "groups"
        )
        proven = {"secret": passed[:2], "groups": passed[:2]}.get(check, [])
        return _stopped([*proven, Finding(check, "failed", str(error))])


def _stopped(findings: list[Finding]) -> list[Finding]:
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
        found = [each for each in remote if fold_name(each.name) == fold_name(group.name)]
        found = found or [each for each in remote if fold_name(each.name) == fold_name(group.former_name)]
        if len(found) > 1:
            yield Finding("groups", "failed", f"it has {len(found)} groups named '{group.name}'; keep one")
        elif found and target.members(found[0]) is None:
            yield Finding("groups", "failed", f"it lists the group '{group.name}', but does not show it")
        elif found:
            there += 1
        elif KINDS[settings.kind].owns_accounts:
            to_create += 1
        else:
            yield Finding("groups", "failed", f"it has no group '{group.name}'; create it there")
    if there or to_create:
        later = f", and a push creates each of {to_create:,} more if it has members" if to_create else ""
        yield Finding("groups", "ok", f"{counted(there, 'listed group')} can be read{later}")
