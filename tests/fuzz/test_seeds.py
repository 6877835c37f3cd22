import random

import pytest

from tests.fuzz.seeds import SEEDS
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_every_seed_parses(name):
    for seed in SEEDS[name]:
        assert TARGETS[name](seed), seed


@pytest.mark.parametrize("name", TARGETS)
@pytest.mark.seeds(1)
def test_damaged_seeds_keep_the_promises(name, seed):
    chance, parsed = random.Random(seed), set()
    for sample in SEEDS[name] * 100:
        at, other = chance.randrange(len(sample)), chance.choice(SEEDS[name])
        patch = chance.choice([chance.randbytes(1), other[chance.randrange(len(other)) :][:6], b""])
        parsed.add(TARGETS[name](sample[:at] + patch + sample[at + chance.randrange(3) :]))
    assert parsed == {True, False}
