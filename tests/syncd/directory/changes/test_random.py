"""After any history of edits, deltas leave the store as a fresh full sync would."""

from random import Random

import pytest

from tests.syncd.directory.changes.churn import RULES, Churn


@pytest.mark.seeds(0)
def test_a_random_history_ends_as_a_full_sync(follower, server, seed, request):
    follow_history(follower, Churn(Random(f"{request.node.name} {seed}"), server))


@pytest.mark.seeds(0)
@pytest.mark.parametrize("order", ["before", "after"])
def test_a_random_history_with_dynamic_groups_ends_as_a_full_sync(follower, make_slapd, order, seed):
    server = make_slapd(refint=True, dynlist=order)
    server.outside, server.base_dn = server.add_ou("outside"), server.add_ou("inside")
    server.mends = server.moves_ous = True
    follow_history(follower, Churn(Random(f"{order} {seed}"), server, dynamic=True))


def follow_history(follower, churn):
    random, server = churn.random, churn.server
    # A rename is held where the server leaves a denying group with the old DN.
    follower.rules(RULES if server.mends else RULES.replace('"deny"', '"grant"')).source(
        server, page_size=20
    ).follow()

    for step in range(1, 13):
        churn.step()
        follower.follow(sweep=step % 6 == 0 or random.random() < 0.3)
        if step % 6 == 0:
            follower.assert_current()

    assert follower.reasons == ["the source has never been read"], churn.log
    assert sum(not read.idle for read in follower.reads) > 2
