import pytest

from tests.servers.process import claim_port, release, write_private
from tests.site import Site
from tests.syncd.daemon.running import Daemon, Hook


@pytest.fixture
def start():
    daemons = []

    def start(site, *arguments, **options):
        daemons.append(Daemon(site, *arguments, **options))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.close()
        print(daemon.log)  # pytest shows it if the test failed
    assert not any("Traceback" in daemon.log for daemon in daemons)


@pytest.fixture
def people(slapd):
    """A slapd with ann on the help desk, the administrator bob, and cy."""
    slapd.ann, slapd.bob, slapd.cy = map(slapd.add_user, ("ann", "bob", "cy"))
    slapd.helpdesk = slapd.add_group("helpdesk", [slapd.ann])
    slapd.admins = slapd.add_group("admins", [slapd.bob])
    return slapd


@pytest.fixture
def postgres_site(tmp_path, postgres_url):
    return Site(tmp_path / "site", postgres_url)


@pytest.fixture
def port():
    number, lock = claim_port()
    yield number
    release(lock)


@pytest.fixture
def hook(tmp_path):
    with Hook() as server:
        server.settings = {"url_file": str(write_private(tmp_path / "webhook-url", server.url + "\n"))}
        yield server
        server.shutdown()
