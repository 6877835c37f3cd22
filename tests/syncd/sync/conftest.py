import pytest

from tests.syncd.sync.staff import fill, staffed_slapd


@pytest.fixture
def live(site, make_slapd):
    """A slapd with 200 users, synced into `site`."""
    server = staffed_slapd(make_slapd)
    site.source(server).sync()
    return server


@pytest.fixture
def office(site, company):
    """`site`, synced with the same 200 users in `company`."""
    site.source(fill(company)).sync()
    return site
