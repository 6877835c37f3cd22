"""The shortcuts that keep extreme shapes linear give the same answers as the long way."""

import random
import unicodedata

import pytest

from syncd.directory.model.records import GroupEntry, UserEntry
from syncd.sync.plan.nested_groups import Memberships, Nesting, labels_by_group
from syncd_mappings.conditions import AllOf, AnyOf, MemberOf, Not, OneOf, Person, Present, Under
from syncd_mappings.dn import fold_value
from syncd_mappings.index import Index
from syncd_mappings.problems import Place
from tests.fuzz.scale import SIZES, build


@pytest.mark.parametrize("shape", SIZES, ids=lambda shape: shape.__name__)
def test_each_shape_syncs(tmp_path, shape):
    site, memberships = build(tmp_path, shape, 100)
    site.sync()
    assert len(site.rows("memberships")) == memberships


@pytest.mark.seeds(*range(20))
def test_a_user_is_in_every_named_group_above_them(seed):
    chance, size = random.Random(seed), 120
    members = {n: [f"cn={n + 1}"] * (chance.random() < 0.98) + [f"uid={n % 70}"] for n in range(size)}
    for _ in range(seed % 20):  # diamonds and cycles
        members[chance.randrange(size)].append(f"cn={chance.randrange(size)}")
    groups = {
        str(n): GroupEntry(str(n), "", f"cn={n}", (), "\n".join(m), (), (), b"") for n, m in members.items()
    }
    nesting = Nesting({"corp": groups})
    named = {f"name {n}": [("corp", str(chance.randrange(size)))] for n in range(100)}
    within = {name: {int(id_) % 70 for _, id_ in nesting.descend(roots)} for name, roots in named.items()}
    memberships = Memberships(nesting, labels_by_group(nesting, named), None)
    for n in range(70):
        user = UserEntry("", "", f"uid={n}", "", {}, (), (), "", None, (), b"")
        assert memberships.of("corp", user) == {name for name in named if n in within[name]}


@pytest.mark.seeds(*range(10))
def test_many_negations_hold_as_each_does_alone(seed):
    chance = random.Random(seed)
    common = [
        MemberOf("staff", "", Place("")),
        Under("ou=a", "", Place("rules.yaml")),
        Present("title", "", False),
        OneOf("title", "", ("Boss",), frozenset(["boss"])),
    ]

    def condition(depth):
        if not depth:
            return chance.choice(
                [*common, *(MemberOf(str(chance.randrange(60)), "", Place("")) for _ in "abc")]
            )
        parts = condition(depth - 1), condition(chance.randrange(depth))
        return chance.choice([Not(parts[0]), AllOf(parts), AnyOf(parts)])

    conditions = [condition(chance.randrange(4)) for _ in range(300)]
    index = Index(conditions)
    for _ in range(50):
        groups = {*map(str, chance.sample(range(60), 3)), chance.choice(["staff", "other"])}
        attributes = chance.choice([{}, {"title": ("BOSS",)}, {"title": ("Clerk",)}])
        person = Person("corp", chance.choice(["cn=x,ou=a", "cn=x"]), attributes, groups)
        assert index.holding(person) == [at for at, each in enumerate(conditions) if each.holds(person)]


@pytest.mark.seeds(1)
def test_long_text_folds_as_unicode_says(seed):
    chance = random.Random(seed)
    for _ in range(50):
        text = "".join(
            chance.choices("ae\u00e9\u0301\u0316\u0308\u0323\u0f73\u1100\u1161\uac00\ufb01", k=400)
        )
        assert fold_value(text) == unicodedata.normalize("NFKC", text)
