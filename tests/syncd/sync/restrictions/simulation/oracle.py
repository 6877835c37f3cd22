"""What the rules give a user in a world. This follows the manual, and shares no code with syncd.

Access is a set, so that a gain or a loss is a difference. Someone of rank 8 in Research has
`{"active", "rank 8", "rank 9", "Research"}`, and an inactive user has the empty set.
"""

import re
from dataclasses import dataclass, field

from tests.syncd.sync.restrictions.simulation.rules import CONFLICT, DEFAULT_RANK, MIN_RANKS, PRIVILEGED_RANK
from tests.syncd.sync.restrictions.simulation.truth import DN, EXPIRY, LOCK, MEMBER, START

ACTIVE, NOTHING = "active", frozenset()
PRIVILEGED = {f"rank {rank}" for rank in range(1, PRIVILEGED_RANK + 1)} | {
    group for group, rank in MIN_RANKS.items() if rank <= PRIVILEGED_RANK
}


@dataclass
class ByHand:
    pin: int | None = None
    grants: set = field(default_factory=set)
    denies: set = field(default_factory=set)
    disabled: bool = False


def access_of(rank, groups):
    return frozenset({ACTIVE, *groups, *(f"rank {each}" for each in range(rank, 10))})


def in_words(access):
    """Name the groups, and only the highest rank."""
    ranks = sorted(item for item in access if item.startswith("rank "))
    return ", ".join(sorted(set(access) - set(ranks[1:]))) or "nothing"


def groups_of(world, key, without=()):
    """Return the DNs of a user's groups, nested ones too. `without` has pairs of a group and a member."""
    lists = {group: members for (group, name), members in world.items() if name == MEMBER and members}
    found, waiting = set(), [key]
    while waiting:
        member = waiting.pop()
        for group, members in lists.items():
            if member in members and group not in found and (group, member) not in without:
                found.add(group)
                waiting.append(group)
    return {world[group, DN] for group in found if world.get((group, DN))}


def matches(wanted, dn):
    """Return what `{1}` stands for if `member_of: wanted` takes in the group, and otherwise None."""
    name = dn.partition(",")[0].removeprefix("cn=")
    if isinstance(wanted, dict):
        found = re.fullmatch(wanted["glob"].replace("*", "(.*)"), name)
        return found[1] if found else None
    return name if dn in wanted or name in wanted else None


def restricts(rule):
    return bool(rule.keys() & {"rank_cap", "deny", "disable"})


def condition_of(rule):
    """Return the kind of a rule's condition, its argument, and whether it stands under `not`."""
    when = rule.get("when", {"always": None})
    ((kind, argument),) = when.get("not", when).items()
    return kind, argument, "not" in when


@dataclass
class Oracle:
    rules: list
    by_hand: dict
    hour: int

    def access(self, world, key, old_dns=()):
        """Resolve one user. The memberships in `old_dns` count where they restrict, and give nothing."""
        by_hand = self.by_hand.get(key, ByHand())
        if by_hand.disabled or not self._account_works(world, key):
            return NOTHING
        all_groups = groups_of(world, key)
        sure_groups = groups_of(world, key, old_dns) if old_dns else all_groups
        ranks, caps, grants, denies = [], [], set(by_hand.grants), set(by_hand.denies)
        for rule in self.rules:
            kind, argument, negated = condition_of(rule)
            groups = all_groups if restricts(rule) != negated else sure_groups
            found = self._matches(kind, argument, world, key, groups)
            if negated:
                found = [] if found else [""]
            for part in found:
                if "disable" in rule:
                    return NOTHING
                ranks += [rule["rank"]] if "rank" in rule else []
                caps += [rule["rank_cap"]] if "rank_cap" in rule else []
                grants |= {name.replace("{1}", part.title()) for name in rule.get("grant", ())}
                denies |= {name.replace("{1}", part.title()) for name in rule.get("deny", ())}
        rank = max([by_hand.pin or min(ranks, default=DEFAULT_RANK), *caps])
        admitted = {group for group in grants - denies if rank <= MIN_RANKS[group]}
        return access_of(rank, admitted - CONFLICT if admitted >= CONFLICT else admitted)

    def _account_works(self, world, key):
        if not world.get((key, DN)) or world.get((key, LOCK)):
            return False
        start, expiry = world.get((key, START)), world.get((key, EXPIRY))
        return (start is None or self._is_past(start)) and not self._is_past(expiry)

    def _is_past(self, date):
        return date is not None and date < self.hour

    def _matches(self, kind, argument, world, key, groups):
        """Return what `{1}` stands for, once for each way in which the condition holds."""
        if kind == "member_of":
            return [part for dn in groups if (part := matches(argument, dn))]
        if kind == "under":
            holds = any(world[key, DN].endswith(f",{ou}") for ou in argument)
        elif kind == "attribute":
            ((name, wanted),) = argument.items()
            value = world.get((key, name))
            holds = self._is_past(value) if wanted == {"before": "now"} else value == wanted
        else:
            assert kind == "always", kind
            holds = True
        return [""] if holds else []
