"""Fixtures for the real servers. DEVELOPERS.md lists them."""

import gc
import inspect
import os
import re
import shutil
from contextlib import ExitStack, closing

import pytest
import typer.main
from argon2 import PasswordHasher
from hypothesis import HealthCheck, settings

from syncd_store.auth import credentials
from syncd_store.db import database
from syncd_store.db.database import Store
from tests.compiled_statements import sharing_statements
from tests.servers.apacheds import ApacheDs
from tests.servers.applications.better_auth import BetterAuth
from tests.servers.applications.django_scim import DjangoScim
from tests.servers.applications.jackson import Jackson
from tests.servers.applications.open_webui import OpenWebUI
from tests.servers.ds389 import Ds389
from tests.servers.ldaptor_server import Ldaptor
from tests.servers.nginx import Nginx
from tests.servers.pgbouncer import PgBouncer
from tests.servers.postgres import Postgres
from tests.servers.process import SERVERLESS, Unavailable
from tests.servers.proxy import Proxy
from tests.servers.samba import Samba
from tests.servers.scim import ScimServer
from tests.servers.slapd import Slapd

pytest_plugins = ["tests.seeds"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

# Typer builds a command anew at each call, which is much of the time of a command run in a test.
_build_command, _built_commands = typer.main.get_command, {}


def _command_built_once(app):
    parts = (*app.registered_commands, *app.registered_groups)
    if parts not in _built_commands:
        _built_commands[parts] = _build_command(app)
    return _built_commands[parts]


typer.main.get_command = _command_built_once

database._sqlite = sharing_statements(database._sqlite)
database.postgresql_engine = sharing_statements(database.postgresql_engine)

# The servers that only `make test-apps` installs.
APPS = {"apacheds", "better_auth", "jackson", "open_webui"}
# The fixtures that need a server, a Debian package or a download. A fixture built on one needs no entry,
# unless a parameter names it for getfixturevalue.
SERVERS = {
    *("make_slapd", "slapd", "samba", "samba_ou", "ds389", "ds389_ou", "ds389_with_refint"),
    *("postgres", "postgres_url", "postgres_template", "chromium", "machine", "promtool", "package_index"),
    *("make_nginx", "fail2ban_regex", "make_ldaptor", "unified_cm", "scim_server", "django_scim"),
    *APPS,
}


def servers_of(item):
    """Those among a test's fixtures, and those that its parameters name."""
    parameters = item.callspec.params if hasattr(item, "callspec") else {}
    if "request" not in inspect.signature(item.function).parameters:
        # With no way to ask for a fixture, the test's own parameters are only data.
        own = [mark.args[0] for mark in item.iter_markers("parametrize") if not mark.kwargs.get("indirect")]
        parameters = {k: v for k, v in parameters.items() if k not in re.findall(r"\w+", str(own))}
    named = {"postgres" if v == "postgresql" else v for v in parameters.values() if isinstance(v, str)}
    return SERVERS & {*item.fixturenames, *named}


@pytest.hookimpl(tryfirst=True)  # before -m selects
def pytest_collection_modifyitems(items):
    for item in items:
        if servers := servers_of(item):
            item.add_marker("server")
        if servers & APPS:
            item.add_marker("apps")
        # These are slow to start, so only one worker does.
        if servers & {"samba", "samba_ou"}:
            item.add_marker(pytest.mark.xdist_group("samba"))
        elif "chromium" in servers:
            item.add_marker(pytest.mark.xdist_group("chromium"))
        elif "today" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("today"))


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks every module and test again
    gc.set_threshold(100_000, 20, 20)  # commands make many objects and few cycles, and run with it off


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Around the fixtures too, whatever their scope, so that a test that is classed wrongly fails."""
    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("server"):
            patch.setenv(SERVERLESS, "1")
            patch.setenv("PIP_NO_INDEX", "1")
        return (yield)


def available(start, *arguments, **options):
    """What start returns. If this machine lacks what it needs, the test is skipped, or fails in CI."""
    try:
        return start(*arguments, **options)
    except Unavailable as lack:
        reason = str(lack)
    if os.environ.get("CI") == "true":
        pytest.fail(f"{reason}, and CI=true allows no skipped server", pytrace=False)
    pytest.skip(reason)


def started(server, **options):
    return closing(available(server, **options))


@pytest.fixture
def make_slapd():
    with ExitStack() as servers:
        yield lambda **options: servers.enter_context(started(Slapd, **options))


@pytest.fixture
def slapd(make_slapd):
    return make_slapd()


@pytest.fixture
def make_ldaptor():
    with ExitStack() as servers:
        yield lambda **options: servers.enter_context(started(Ldaptor, **options))


@pytest.fixture(scope="session")
def samba():
    with started(Samba) as server:
        yield server


@pytest.fixture
def samba_ou(samba):
    with samba.own_ou() as view:
        yield view


@pytest.fixture(scope="session")
def ds389():
    with started(Ds389) as server:
        yield server


@pytest.fixture
def ds389_ou(ds389):
    with ds389.own_ou() as view:
        yield view


@pytest.fixture
def apacheds():
    with started(ApacheDs) as server:
        yield server


@pytest.fixture(params=["slapd", "samba_ou", "ds389_ou"], ids=["slapd", "samba", "389"])
def any_directory(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def make_proxy():
    with ExitStack() as proxies:
        yield lambda server, **options: proxies.enter_context(closing(Proxy(server, **options)))


@pytest.fixture(scope="module")
def make_nginx():
    with ExitStack() as servers:
        yield lambda **options: servers.enter_context(started(Nginx, **options))


@pytest.fixture(scope="session")
def scim_server():
    with started(ScimServer) as server:
        yield server


@pytest.fixture
def django_scim(postgres):
    with started(DjangoScim, postgres=postgres) as application:
        yield application


@pytest.fixture
def better_auth(postgres):
    with started(BetterAuth, postgres=postgres) as application:
        yield application


@pytest.fixture
def jackson(postgres):
    with started(Jackson, postgres=postgres) as application:
        yield application


@pytest.fixture
def open_webui():
    with started(OpenWebUI, postgres=None) as application:
        yield application


@pytest.fixture(scope="session")
def postgres():
    with started(Postgres) as server:
        yield server


@pytest.fixture
def make_pgbouncer(postgres):
    with ExitStack() as servers:
        yield lambda **settings: servers.enter_context(started(PgBouncer, postgres=postgres, **settings))


@pytest.fixture
def postgres_url(postgres):
    with postgres.database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'store.db'}"
    return request.getfixturevalue("postgres_url")


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    path = tmp_path_factory.mktemp("template") / "store.db"
    Store(f"sqlite:///{path}").close()
    return path


@pytest.fixture(scope="session")
def postgres_template(postgres):
    with postgres.database() as url:
        Store(url).close()
        yield url.rpartition("/")[2]


@pytest.fixture(params=["sqlite", "postgresql"])
def migrated_url(request, tmp_path):
    """Like store_url, but with its tables already: a copy is quicker than the migrations."""
    if request.param == "sqlite":
        yield f"sqlite:///{shutil.copy(request.getfixturevalue('sqlite_template'), tmp_path)}"
    else:
        template = request.getfixturevalue("postgres_template")
        with request.getfixturevalue("postgres").database(f"TEMPLATE {template}") as url:
            yield url


@pytest.fixture(autouse=True)
def real_hasher(monkeypatch):
    """Passwords are hashed the same way, but at the least cost. This is the hasher that was replaced."""
    real = credentials._hasher()
    monkeypatch.setattr(credentials, "_hasher", lambda: PasswordHasher(1, 8, 1, type=real.type))
    return real
