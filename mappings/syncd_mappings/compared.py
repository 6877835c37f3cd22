"""The rules that compare numbers or times: which a person's values leave undecided, and when they turn."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence

from syncd_mappings.conditions import Comparison, Condition, Person, TimeComparison, answer, leaves, verdict


class Compared:
    def __init__(self, conditions: Sequence[Condition]) -> None:
        self._conditions = conditions
        # One comparison stands for all that parse the same attribute in the same way.
        self._parsers: dict[tuple[type, str], Comparison] = {}
        self._askers: dict[tuple[type, str], set[int]] = defaultdict(set)
        self._clocks: dict[tuple[str, float, bool], TimeComparison] = {}
        for position, condition in enumerate(conditions):
            for leaf, _ in leaves(condition):
                if isinstance(leaf, Comparison):
                    self._parsers[type(leaf), leaf.name] = leaf
                    self._askers[type(leaf), leaf.name].add(position)
                if isinstance(leaf, TimeComparison) and leaf.from_now:
                    self._clocks[leaf.name, leaf.limit, leaf.by_day] = leaf

    def __bool__(self) -> bool:
        return bool(self._parsers)

    def undecided(self, person: Person) -> list[int]:
        """Return the positions of the conditions whose answer rests on a value that cannot be parsed."""
        asking = {
            at for key, leaf in self._parsers.items() if leaf.unparsable(person) for at in self._askers[key]
        }
        return [
            at
            for at in sorted(asking)
            if verdict(self._conditions[at], lambda leaf: answer(leaf, person)) is None
        ]

    def unparsable(self, person: Person) -> Iterator[tuple[Comparison, str]]:
        return ((leaf, value) for leaf in self._parsers.values() for value in leaf.unparsable(person))

    def next_turn(self, person: Person, now: float) -> float | None:
        """Return when the clock alone may next change an answer."""
        turns = (
            moment - leaf.limit
            for leaf in self._clocks.values()
            for moment in map(leaf.parse, leaf.values(person))
            if moment is not None
        )
        return min((turn for turn in turns if now < turn < math.inf), default=None)
