"""A year of ordinary life in a company of 250, with the usual guard, needs at most one approval a month."""

from random import Random

import pytest

from tests.seeds import is_fresh
from tests.syncd.sync.restrictions.simulation import invariants
from tests.syncd.sync.restrictions.simulation.installation import access_by_key, users_by_key
from tests.syncd.sync.restrictions.simulation.oracle import Oracle
from tests.syncd.sync.restrictions.simulation.rules import company_rules, rule_file
from tests.syncd.sync.restrictions.simulation.setups import directories_of
from tests.syncd.sync.restrictions.simulation.year import WORKING_DAYS, Year

SETUPS = ("slapd with refint", "slapd without refint", "an export with stamps")


@pytest.mark.seeds(0)
def test_a_year_needs_at_most_twelve_approvals(
    request, sqlite_site, make_slapd, clock, seed, record_property
):
    setup = SETUPS[seed % len(SETUPS)]
    (directory,) = directories_of(setup, request, clock, refint=True)
    year, rules = Year(Random(seed), directory.source), list(company_rules([directory.source]).values())
    site = sqlite_site.configure(guard={"max_promotions": 10}).rules(rule_file(rules)).source(directory)
    directory.play(year.truth)
    site.sync()
    approvals = []
    for day in WORKING_DAYS:
        year.live(day)
        # The soak syncs on each working day. To save time, an ordinary run does so once a week.
        if not is_fresh(seed) and day % 7 != 4:
            continue
        clock.hour = year.truth.hour
        directory.play(year.truth)
        outcome = site.run("sync", "--json", code=None)
        assert outcome.code in (0, 3), f"day {day}: {outcome.err}"
        for hold in outcome.json["held"]:
            approvals.append(f"day {day}: {'; '.join(hold['reasons'])}")
            site.run("approve", "--yes")
    record_property("simulation", {f"approvals in a year on {setup}, seed {seed}": len(approvals)})

    # A member who is listed by an old DN may be granted either way, so the lists are corrected first.
    for group in year.truth.groups():
        year.truth.rewrite(group)
    directory.play(year.truth)
    site.sync()
    oracle = Oracle(rules, {}, year.truth.hour)
    assert not invariants.differences(year.truth, oracle, access_by_key(users_by_key(site)))
    assert len(approvals) <= 12, "\n".join([f"{len(approvals)} approvals on {setup}:", *approvals])
