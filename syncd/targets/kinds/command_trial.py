"""The trial of a program. It only lists, since syncd can make no scratch account or group there."""

from collections import Counter

from syncd.settings.target_command import CommandSettings
from syncd.targets.kinds.command import connect
from syncd.targets.kinds.findings import Trial
from syncd.targets.model import TargetError
from syncd.targets.pace import Pace
from syncd.text.counts import counted, some_of
from syncd.text.escaping import printable
from syncd_store.model.names import fold_name

_MOST_NAMED = 10


def try_target(settings: CommandSettings, domain: str) -> Trial:
    trial, target = Trial(), connect(settings, Pace(settings.rate))
    try:
        accounts, groups = [account.name for account in target.accounts()], list(target.groups())
    except TargetError as error:
        trial.error = str(error)
        return trial
    trial.note(
        "list", "ok", f"it lists {counted(len(accounts), 'account')} and {counted(len(groups), 'group')}"
    )
    spellings = Counter(map(fold_name, accounts))
    if alike := [printable(name) for name in accounts if spellings[fold_name(name)] > 1]:
        names = some_of(alike, _MOST_NAMED)
        trial.note("accounts", "limit", f"no user is matched to names that differ only in case: {names}")
    trial.note(
        "members", "limit", "`add` and `remove` were not tried, as syncd makes no scratch accounts there"
    )
    return trial
