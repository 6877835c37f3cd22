import random

from syncd.targets.memory import Step
from syncd.targets.plan import ORDER, in_order
from syncd.targets.tally import Tally


def test_a_tally_reports_what_the_sorted_steps_would():
    pick = random.Random(1).choice
    steps = [
        Step(
            pick(ORDER),
            pick(["cy", "ann", "Bob"]),
            group=pick(["Wiki", "", "App Chat"]),
            drift=pick([False, True]),
            unconfirmed=pick([False, True]),
        )
        for _ in range(300)
    ]
    tally = Tally(steps)
    assert len(tally) == len(steps)
    assert list(tally) == list(tally) == in_order(steps)
    assert not Tally()
