"""The words for a write that a target refused.

They are stored as plain text, by earlier releases too. So what reads them back stays beside what writes them.
"""

from syncd.targets.memory import Step


def user_refusal(step: Step, why: str) -> str:
    """Word a refusal for the link of the user whom it concerns: "add to Wiki: HTTP 400"."""
    return f"{step.action}{_where(step)}: {why}"


def refusal_problem(step: Step, why: str) -> str:
    """Word a refusal that concerns no user of the store: "remove 'eve' from Wiki: HTTP 400"."""
    return f"{step.action} '{step.name}'{_where(step)}: {why}"


def names_a_stranger(problem: str) -> bool:
    """Tell whether one of a target's problems is the `refusal_problem` of a member's removal."""
    return problem.startswith("remove ")


def _where(step: Step) -> str:
    return {"add": f" to {step.group}", "remove": f" from {step.group}"}.get(step.action, "")
