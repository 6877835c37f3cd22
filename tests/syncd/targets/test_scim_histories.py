import pytest

from tests.syncd.targets.histories import KILLS, History
from tests.syncd.targets.office import Office


@pytest.mark.seeds(0)
def test_a_random_history_ends_with_the_server_equal_to_the_store(site, make_scim_proxy, pauses, wait, seed):
    seed += 1001 * site.url.startswith("postgresql")  # which starts with the other dialect and kind of name
    tally = History(Office(site, make_scim_proxy()), seed, wait).run()
    assert tally["SIGKILL"] == KILLS < tally.total()
