"""Noting a write that a target refused, and the words for it.

The words are stored as plain text, by earlier releases too. So what reads them back stays beside what writes
them.
"""

from syncd.targets.known import Known, Refusal
from syncd.targets.memory import Link, Step
from syncd.targets.plan import lost_groups_in_the_way

NOT_SHOWN = "the target accepted the change, but does not show it"
CANNOT_TELL = "the target kept them in it before, and now shows no list that could confirm the removal"


def refuse(known: Known, step: Step, why: str, *, retry: bool = True) -> None:
    if step.takes_access and known.needs_the_guard(step):
        known.state.approved |= {step.key}  # it has passed the guard, so it may be tried again at any time
    if link := known.links.get(step.user_id):
        what = f"{step.action} {step.group_key}"
        known.refuse(link, Refusal(what, user_refusal(step, why), retry, step.takes_access))
    else:
        known.state.problems.append(refusal_problem(step, why))


def may_gain(known: Known, link: Link, step: Step) -> bool:
    """Tell whether an activation or an addition may be sent now. Every such write asks here first.

    A lost group whose removal is only held blocks less: the activation, and a group that conflicts with it.
    """
    if link.user_id in known.changed_meanwhile:
        return False
    lost = lost_groups_in_the_way(known, link, step.group_key or None)
    is_reported = any(refusal.keeps_access for refusal in known.refusals.get(link.user_id, ()))
    if lost and not (step.group_key and is_reported):
        outcome = "not added" if step.group_key else "not activated"
        refuse(known, step, f"{outcome}, because they are still in {', '.join(lost)} there")
    return not lost


def user_refusal(step: Step, why: str) -> str:
    """Word a refusal for the link of the user whom it concerns: "add to Wiki: HTTP 400"."""
    return f"{step.action}{_where(step)}: {why}"


def refusal_problem(step: Step, why: str) -> str:
    """Word a refusal that concerns no user of the store: "remove 'eve' from Wiki: HTTP 400"."""
    return f"{step.action} '{step.name}'{_where(step)}: {why}"


def names_a_stranger(problem: str) -> bool:
    """Tell whether one of a target's problems is the `refusal_problem` of a member or an account."""
    return problem.startswith(("remove ", "deactivate "))


def _where(step: Step) -> str:
    return {"add": f" to {step.group}", "remove": f" from {step.group}"}.get(step.action, "")
