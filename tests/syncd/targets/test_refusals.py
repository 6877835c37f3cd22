from syncd.targets.memory import Step
from syncd.targets.refusals import names_a_stranger, refusal_problem


def test_only_a_refused_removal_names_a_stranger():
    removal = refusal_problem(Step("remove", "eve", group="Wiki"), "HTTP 400")
    assert removal == "remove 'eve' from Wiki: HTTP 400"  # as stores already hold it
    assert names_a_stranger(removal)
    assert not names_a_stranger(refusal_problem(Step("create group", "remove me"), "remove the space"))
