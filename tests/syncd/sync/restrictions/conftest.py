import pytest

from tests.syncd.sync.restrictions.office import staff


@pytest.fixture(params=["slapd", "samba_ou", "ds389_ou"], ids=["slapd", "samba", "389"])
def anywhere(request, sqlite_site, make_slapd):
    """The office on each kind of server."""
    server = make_slapd(refint=True) if request.param == "slapd" else request.getfixturevalue(request.param)
    return staff(sqlite_site, server)


@pytest.fixture(params=["slapd", "samba_ou"], ids=["slapd", "samba"])
def renaming(request, sqlite_site, make_slapd):
    """The office on the servers that update their groups when an OU moves."""
    server = make_slapd(refint=True) if request.param == "slapd" else request.getfixturevalue(request.param)
    return staff(sqlite_site, server)


@pytest.fixture
def o(sqlite_site, make_slapd):
    """The office on OpenLDAP."""
    return staff(sqlite_site, make_slapd(refint=True))


@pytest.fixture
def on_samba(sqlite_site, samba_ou):
    return staff(sqlite_site, samba_ou)
