"""`target test`: finding out, on scratch accounts, which settings a target needs."""

from importlib import import_module
from types import ModuleType

from syncd.settings import TargetSettings
from syncd.targets.kinds.findings import Trial, TrialFinding


def try_target(settings: TargetSettings, domain: str) -> Trial:
    """Run the trial of this kind of target. The addresses of its scratch accounts are in `domain`."""
    trial: Trial = _module(settings).try_target(settings, domain)
    return trial


def check_kind(settings: TargetSettings) -> list[TrialFinding]:
    """Run those checks of this kind of target that only read, if it has any. It may raise TargetError."""
    check = getattr(_module(settings), "check_target", None)
    return list(check(settings)) if check else []


def _module(settings: TargetSettings) -> ModuleType:
    return import_module(f"syncd.targets.kinds.{settings.kind.replace('-', '_')}_trial")
