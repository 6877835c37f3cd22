"""What a push has done, kept in little memory until it is reported."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from syncd.targets.memory import Step
from syncd.targets.plan import ORDER

_DRIFT, _UNCONFIRMED = 1, 2


class Tally:
    """This keeps only what a report says of each step, which takes a tenth of the memory.

    It yields the steps by action, group and name, and without their ids.
    """

    def __init__(self, steps: Iterable[Step] = ()) -> None:
        # Both are by action and group, and have one item for each step.
        self._names: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._marks: dict[tuple[str, str], bytearray] = defaultdict(bytearray)
        for step in steps:
            self.add(step)

    def add(self, step: Step) -> None:
        self._names[step.action, step.group].append(step.name)
        self._marks[step.action, step.group].append(step.drift * _DRIFT | step.unconfirmed * _UNCONFIRMED)

    def __len__(self) -> int:
        return sum(map(len, self._names.values()))

    def __iter__(self) -> Iterator[Step]:
        for action, group in sorted(self._names, key=lambda key: (ORDER.index(key[0]), key[1])):
            names, marks = self._names[action, group], self._marks[action, group]
            for at in sorted(range(len(names)), key=names.__getitem__):
                drift, unconfirmed = bool(marks[at] & _DRIFT), bool(marks[at] & _UNCONFIRMED)
                yield Step(action, names[at], group=group, drift=drift, unconfirmed=unconfirmed)
