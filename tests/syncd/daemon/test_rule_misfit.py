from syncd.daemon.rule_misfit import describe_misfit, is_misfit
from syncd_mappings.problems import RuleError


def test_a_misfit_is_told_from_a_failing_server_in_the_words_that_stores_hold():
    assert is_misfit(describe_misfit(RuleError([])))
    assert is_misfit("the rules do not fit the directory: rules.yaml:3: no group is named temps")
    assert not is_misfit("ldaps://dc1: the rules do not fit the directory: said the server")
