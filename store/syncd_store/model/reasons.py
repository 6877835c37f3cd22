"""The stored sentences that code must read back: why a group is refused, and why a user was disabled by hand.

Users, holds and audit records keep only the sentence, and a hold's fingerprint covers it, so no field can be
stored beside it and its words cannot change. Each one is therefore written and read here, and nowhere else.

A refusal opens with fixed words, and any name that somebody chose comes after them. So
"denied by the rule 'conflicts with HR'" is a deny, whatever the rule is called.
"""

from collections.abc import Mapping, Sequence
from enum import Enum


class RefusalKind(Enum):
    """Why a granted group is refused. Each value is the words that such a reason opens with."""

    CONFLICT = "conflicts with "
    RANK = "rank "
    DENIED_BY_RULE = "denied by the rule "
    DENIED_BY_HAND = "denied by hand"
    NO_SUCH_GROUP = "no such group is defined"


NO_SUCH_GROUP = RefusalKind.NO_SUCH_GROUP.value
DENIED_BY_HAND = RefusalKind.DENIED_BY_HAND.value
_DENIED_BY_RULE = RefusalKind.DENIED_BY_RULE.value
_KINDS_BY_OPENING = {kind.value: kind for kind in RefusalKind}
_DISABLED_BY_HAND = "disabled by hand"


def denied_by_rule(rule: str) -> str:
    return f"{_DENIED_BY_RULE}'{rule}'"


def denied_by_rule_in_doubt(rule: str, doubt: str) -> str:
    return f"{denied_by_rule(rule)}, which may apply, because {doubt}"


def rank_too_low(rank: int, min_rank: int) -> str:
    return f"{RefusalKind.RANK.value}{rank} is below the group's minimum of {min_rank}"


def in_conflict(group: str, conflicts: Mapping[str, Sequence[str]]) -> str:
    """Say what the group conflicts with. `conflicts` has the user's groups in each conflict, by its name."""
    causes = []
    for name, sides in conflicts.items():
        if group in sides:
            others = " and ".join(side for side in sides if side != group)
            causes.append(f"{others} (the conflict '{name}')")
    return RefusalKind.CONFLICT.value + ", and with ".join(causes)


def refusal_kind(reason: str) -> RefusalKind | None:
    """Return the kind of refusal that has this reason, or None if the resolver gives no such reason."""
    for opening, kind in _KINDS_BY_OPENING.items():
        if reason.startswith(opening):
            return kind
    return None


def disabled_by_hand(reason: str) -> str:
    """Return what `Manual.disabled` holds once an administrator has given this reason, which may be empty."""
    return f"{_DISABLED_BY_HAND}: {reason}" if reason else _DISABLED_BY_HAND


def reason_for_disabling(disabled: str) -> str:
    """Return the reason that was given to `disabled_by_hand`.

    Any other sentence is returned whole: a user who is made local while inactive keeps the directory's.
    """
    if disabled == _DISABLED_BY_HAND:
        return ""
    return disabled.removeprefix(f"{_DISABLED_BY_HAND}: ")
