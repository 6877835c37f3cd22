"""Stored sentences keep their words, and are read back rightly whatever names they hold."""

import pytest

from syncd_store.model.catalogue import Catalogue, Group
from syncd_store.model.reasons import RefusalKind, disabled_by_hand, reason_for_disabling, refusal_kind
from syncd_store.model.resolver import is_conflict, resolve
from syncd_store.model.user import Manual, ManualDeny, Ruling

IMITATIONS = [
    "conflicts with HR (the conflict 'pay')",
    "rank 9 is below the group's minimum of 1",
    "denied by the rule 'x'",
    "denied by hand",
    "no such group is defined",
    "disabled by hand",
    "disabled by hand: twice",
    ": a colon",
]


def one_refusal_of_each_kind(name):
    """Every group, the rule and the conflict have names that start with `name`."""
    a, b, senior, ruled, barred, gone = (f"{name} {number}" for number in range(6))
    groups = dict.fromkeys((a, b, ruled, barred), Group(10)) | {senior: Group(3)}
    catalogue = Catalogue("maximum", {}, {}, {}, groups, {name: (a, b)})
    ruling = Ruling(5, grants=(a, b, senior, ruled, barred, gone), denies=((ruled, name),))
    return resolve(ruling, Manual(denies=(ManualDeny(barred, name, name),)), catalogue, 0).refused


def test_refusals_keep_the_words_that_releases_have_stored():
    assert [refusal.reason for refusal in one_refusal_of_each_kind("x")] == [
        "conflicts with x 1 (the conflict 'x')",
        "conflicts with x 0 (the conflict 'x')",
        "rank 5 is below the group's minimum of 3",
        "denied by the rule 'x'",
        "denied by hand",
        "no such group is defined",
    ]


@pytest.mark.parametrize("name", ["x", *IMITATIONS])
def test_no_name_changes_the_kind_of_a_refusal(name):
    refusals = one_refusal_of_each_kind(name)
    assert [refusal.kind for refusal in refusals] == [RefusalKind.CONFLICT, *RefusalKind]
    assert [refusal for refusal in refusals if is_conflict(refusal)] == list(refusals[:2])


def test_each_opening_is_of_one_kind_and_other_words_are_of_none():
    assert [refusal_kind(kind.value) for kind in RefusalKind] == list(RefusalKind)
    assert refusal_kind("it conflicts with HR") is None


def test_a_disabling_keeps_the_words_that_releases_have_stored():
    assert disabled_by_hand("") == "disabled by hand"
    assert disabled_by_hand("on leave") == "disabled by hand: on leave"


@pytest.mark.parametrize("reason", ["", "on leave", *IMITATIONS])
def test_the_reason_for_a_disabling_comes_back_as_given(reason):
    assert reason_for_disabling(disabled_by_hand(reason)) == reason


@pytest.mark.parametrize("sentence", ["left the directory", "disabled by handover", ": a colon"])
def test_a_sentence_from_a_rule_or_the_directory_comes_back_whole(sentence):
    assert reason_for_disabling(sentence) == sentence
