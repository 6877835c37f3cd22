import pytest

from tests.syncd.targets.histories import History
from tests.syncd.targets.office import Office


@pytest.mark.seeds(0, 1)
def test_a_random_history_keeps_the_invariants_and_ends_equal_to_the_store(
    request, site, make_scim_proxy, pauses, wait, seed
):
    postgres = request.getfixturevalue("postgres") if site.url.startswith("postgresql") else None
    seed += 1000 * bool(postgres)  # for other habits
    tally = History(Office(site, make_scim_proxy()), seed, wait, postgres).run()
    assert tally["gains"] and tally["confirmed"]
