"""The `conflicts:` section, and a group's `renamed_from`."""

import pytest

from tests.mappings.loading import load, problems

GROUPS = "groups: {A: {}, B: {}, C: {}}\n"


def test_conflicts_join_the_catalogue_only_when_there_are_some():
    rules = load(GROUPS, "conflicts: [{name: pay, groups: [b, A, standard ccm end users]}]")
    assert rules.catalogue["conflicts"] == {"pay": ["A", "B", "Standard CCM End Users"]}
    assert "conflicts" not in load(GROUPS + "conflicts: []").catalogue


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("conflicts: [{name: pay, groups: [A, a]}]", "at least two different groups"),
        ("conflicts: [{name: pay, groups: A}]", "at least two different groups"),
        ("conflicts: [{name: pay, groups: []}]", "empty list"),
        ("conflicts: [{name: pay, groups: [A, Z]}]", "unknown group 'Z'"),
        ("conflicts: [{name: pay}]", "needs `groups`"),
        ("conflicts: [{groups: [A, B]}]", "needs `name`"),
        ("conflicts: [{name: p, groups: [A, B]}, {name: P, groups: [A, C]}]", "defined twice"),
        ("groups: {D: {renamed_from: Standard CCM Super Users}}", "cannot be renamed"),
        (
            "groups: {Standard CCM Super Users: {renamed_from: Old}}",
            "only `min_rank` and `owners` can be set",
        ),
        ("groups: {D: {renamed_from: Old}, E: {renamed_from: old}}", "only one group can be renamed"),
    ],
)
def test_a_mistake_has_its_file_and_line(text, words):
    (problem,) = problems(GROUPS, "\n" + text)
    assert problem.startswith("b.yaml:2")
    assert words in problem


def test_what_can_have_no_effect_is_a_warning():
    texts = "conflicts: [{name: pay, groups: [A, B]}]\nrules: [{name: r, grant: [A, B]}]"
    first, second = map(str, load(GROUPS, texts, "groups: {D: {renamed_from: C}}").warnings)
    assert "grants 'A' and 'B', which the conflict 'pay' refuses together" in first
    assert "does nothing while a group 'C' is defined too" in second
