"""A refusal is reworded for someone who may not see ranks when it gives one, whatever its words are."""

import pytest

from syncd_store.admin import accounts, grants
from syncd_store.errors import Forbidden, Refused
from tests.store.admin.office import OPERATOR, acting

RULES = """\
roles:
  Blind:
    permissions: {Cisco Call Manager Administration: {User Web Pages: update}}
    advanced: {end_users: {rank: none}}
groups:
  Blind: {min_rank: 10, roles: [Blind]}
  Chiefs: {min_rank: 1}
  Seniors: {min_rank: 5}
  rank 1 fans: {min_rank: 10}
"""


def test_only_a_refusal_that_gives_a_rank_is_reworded(site, store):
    site.rules(RULES, "more.yaml").sync()
    accounts.add_user(store, OPERATOR, "pat", rank=5)
    grants.grant(store, OPERATOR, "pat", "Blind")

    def refusal(action, login, group):
        with pytest.raises(Refused) as raised:
            action(store, acting("pat"), login, group)
        return type(raised.value), str(raised.value)

    assert refusal(grants.grant, "ann", "Seniors") == (Forbidden, "the rank of ann does not allow that")
    assert refusal(grants.grant, "di", "Chiefs") == (Forbidden, "the rank of di does not allow that")
    assert refusal(grants.grant, "di", "Seniors") == (Refused, "the rank of di does not allow that")
    assert refusal(grants.revoke, "di", "rank 1 fans") == (Refused, "di has no grant of rank 1 fans")
