"""Which of a comparison's removals wait for an administrator. The store's own have passed its guard."""

from syncd.settings import GuardSettings
from syncd.sync.guard.thresholds import limit_passed
from syncd.targets.memory import Step, TargetHold
from syncd.targets.wanted import unmatched_items
from syncd.targets.work import Work
from syncd.text.counts import counted


def find_hold(work: Work, steps: list[Step], settings: GuardSettings, now: float) -> TargetHold | None:
    state = work.state
    unexplained = tuple(s for s in steps if work.needs_the_guard(s) and s.key not in state.approved)
    count = len({step.account_id for step in unexplained})
    if not count:
        return None
    would = f"would remove or deactivate {counted(count, 'account')}"
    accounts = sum(bool(link.account and link.account.active) for link in work.links.values())
    if not state.trusted:
        reason = f"the first push {would}"
    elif mistyped := unmatched_items(state, work.settings):
        reason = f"the push {would}, and '{mistyped[0]}' in `groups` names no access group"
    elif settings.enabled and (limit := limit_passed(settings, "", count, lambda: accounts)):
        reason = f"the push {would} that no change in the store explains: {limit}"
    else:
        return None
    return TargetHold(state.hold.since if state.hold else now, reason, unexplained)
