"""`target test`: finding out, on scratch accounts, which settings a target needs."""

from importlib import import_module

from syncd.settings import TargetSettings
from syncd.targets.kinds.findings import Trial


def try_target(settings: TargetSettings, domain: str) -> Trial:
    """Run the trial of this kind of target. The addresses of its scratch accounts are in `domain`."""
    module = import_module(f"syncd.targets.kinds.{settings.kind.replace('-', '_')}_trial")
    trial: Trial = module.try_target(settings, domain)
    return trial
