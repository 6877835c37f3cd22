import json
from random import Random

import pytest

from tests.seeds import is_fresh
from tests.site import Site
from tests.syncd.sync.histories import History, assert_rank_invariant


@pytest.mark.seeds(0)
def test_no_history_leaves_a_member_whose_rank_the_group_does_not_admit(site, company, seed):
    history = History(Random(seed), company, site.configure(guard={"enabled": False}))
    memberships = 0
    for _ in range(15):
        history.step()
        site.sync()
        memberships += assert_rank_invariant(site)
        # A sync evaluates only those affected, and a plan everyone.
        assert site.json("plan")["changes"] == []
    assert memberships or is_fresh(seed)


@pytest.mark.seeds(0)
def test_the_order_of_rules_and_files_never_matters(sqlite_site, company, tmp_path, seed):
    random = Random(seed)
    document = History(random, company, sqlite_site).document
    sqlite_site.sync()

    other = (
        Site(tmp_path / "other", f"sqlite:///{tmp_path}/other.db").source(company).rules("default_rank: 10")
    )
    pieces = [{"rules": [rule]} for rule in document["rules"]]
    pieces += [
        {part: {name: value}} for part in ("roles", "groups") for name, value in document[part].items()
    ]
    random.shuffle(pieces)
    for number, piece in enumerate(pieces):
        other.rules(json.dumps(piece), f"{number:02}.yml")
    other.sync()

    assert other.json("export") == sqlite_site.json("export")
