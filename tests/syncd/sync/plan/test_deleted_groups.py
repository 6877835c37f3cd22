"""Deleting an access control group deletes its manual grants."""

import pytest

from tests.site import RULES
from tests.syncd.sync.staff import fill


def with_group(definition):
    return RULES.replace("groups:\n", f"groups:\n  {definition}\n")


@pytest.mark.parametrize("held", [False, True])
def test_a_later_group_of_the_same_name_inherits_nobody_and_undo_restores_them(site, company, held):
    site.rules(with_group("Temp: {min_rank: 10}")).source(fill(company)).sync()
    site.run("user", "add", "local")
    for login in ("u100", "u101", "local"):
        site.run("grant", login, "Temp")
    site.run("user", "disable", "u101")
    before = site.users()

    site.rules(RULES).configure(guard={"max_count": 0} if held else {}).sync(code=3 if held else 0)
    if held:
        assert site.users() == before
        site.run("approve", "--yes")
    assert not any(user["manual_grants"] for user in site.users().values())
    site.rules(with_group("temp: {min_rank: 10, roles: [Help Desk]}")).sync()
    assert site.members("temp") == set()

    site.run("undo", "--yes")
    site.run("undo", "--yes")
    assert site.users() == before
