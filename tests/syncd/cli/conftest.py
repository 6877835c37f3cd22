from types import SimpleNamespace

import pytest


@pytest.fixture
def staff(slapd):
    """The DNs of a small company on slapd. Bob is on the help desk through two nested groups."""
    ann, bob, di = (slapd.add_user(login) for login in ("ann", "bob", "di"))
    cy = slapd.add_user("cy", employeeType="Contract")
    night = slapd.add_group("night", [bob])
    support = slapd.add_group("support", [night])
    helpdesk, admins = slapd.add_group("helpdesk", [support, cy]), slapd.add_group("admins", [ann, cy])
    return SimpleNamespace(
        ann=ann, bob=bob, cy=cy, di=di, night=night, support=support, helpdesk=helpdesk, admins=admins
    )


@pytest.fixture
def live(site, slapd, staff):
    """That company, synced."""
    site.source(slapd).sync()
    return site
