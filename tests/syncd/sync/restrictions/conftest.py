import pytest

from tests.syncd.sync.restrictions.office import staff


@pytest.fixture(params=["slapd", "samba", "389"])
def anywhere(request, sqlite_site, make_slapd):
    """The office on each kind of server."""
    if request.param == "slapd":
        return staff(sqlite_site, make_slapd(refint=True))
    return staff(sqlite_site, request.getfixturevalue("samba_ou" if request.param == "samba" else "ds389_ou"))


@pytest.fixture
def o(sqlite_site, make_slapd):
    """The office on OpenLDAP."""
    return staff(sqlite_site, make_slapd(refint=True))


@pytest.fixture
def on_samba(sqlite_site, samba_ou):
    return staff(sqlite_site, samba_ou)
