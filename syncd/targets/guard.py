"""Which of a comparison's steps wait for an administrator. The store's own removals have passed its guard."""

from syncd.settings import GuardSettings
from syncd.sync.guard.thresholds import limit_passed
from syncd.targets.known import Known
from syncd.targets.memory import Step, TargetHold
from syncd.targets.plan import assumption_for, in_order
from syncd.targets.wanted import unmatched_items
from syncd.text.counts import counted


def find_hold(known: Known, removals: list[Step], settings: GuardSettings) -> TargetHold | None:
    unexplained = [step for step in removals if known.needs_the_guard(step)]
    reasons, held = [], []
    if reason := _why_removals_wait(known, unexplained, settings):
        reasons.append(reason)
        held += unexplained
    if known.to_approve:
        reasons.append(
            f"{counted(len(known.to_approve), 'local user')} could get an account that syncd did not "
            "create, and that may be someone else's"
        )
        held += known.to_approve.values()
    if assumptions := _assumptions(known, removals):
        reasons.append(
            f"the application ignored {counted(len(assumptions), 'removal')}, and now shows no members "
            "there; look in the application before you approve"
        )
        held += assumptions
    if not held:
        return None
    since = known.state.hold.since if known.state.hold else known.now
    return TargetHold(since, "; ".join(reasons), tuple(in_order(held)))


def _assumptions(known: Known, removals: list[Step]) -> list[Step]:
    """Find the removals that were seen to fail, and that only an administrator can now see the end of."""
    found = []
    for step in removals:
        link = known.links.get(step.user_id)
        if link and step.group_key in link.seen_to_stay and known.may_be_hiding(step.group_key):
            found.append(assumption_for(step))
    return [step for step in found if step.key not in known.state.approved]


def _why_removals_wait(known: Known, unexplained: list[Step], settings: GuardSettings) -> str:
    state, count = known.state, len({step.account_id for step in unexplained})
    if not count:
        return ""
    would = f"would remove or deactivate {counted(count, 'account')}"
    if not state.trusted and state.partly_kept:
        return f"the push {would} whose access you did not choose to keep"
    if not state.trusted:
        return f"the first push {would}"
    if state.strangers_of_the_backup is not None:
        return f"the push {would} whose access is not in the backup that was restored"
    if mistyped := unmatched_items(state, known.settings):
        return f"the push {would}, and '{mistyped[0]}' in `groups` names no access group"

    def active_accounts() -> int:
        return sum(bool(link.account and link.account.active) for link in known.links.values())

    if settings.enabled and (limit := limit_passed(settings, "", count, active_accounts)):
        return f"the push {would} that no change in the store explains: {limit}"
    return ""
