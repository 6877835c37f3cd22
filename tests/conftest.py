"""Fixtures for the real servers. DEVELOPERS.md lists them."""

import os
from contextlib import ExitStack, closing

import pytest
from hypothesis import HealthCheck, settings

from tests.servers.postgres import Postgres
from tests.servers.process import Unavailable
from tests.servers.slapd import Slapd

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def started(server, **options):
    try:
        return closing(server(**options))
    except Unavailable as lack:
        reason = str(lack)
    if os.environ.get("CI") == "true":
        pytest.fail(f"{reason}, and CI=true allows no skipped server", pytrace=False)
    pytest.skip(reason)


@pytest.fixture
def make_slapd():
    with ExitStack() as servers:
        yield lambda **options: servers.enter_context(started(Slapd, **options))


@pytest.fixture
def slapd(make_slapd):
    return make_slapd()


@pytest.fixture(scope="session")
def postgres():
    with started(Postgres) as server:
        yield server


@pytest.fixture
def postgres_url(postgres):
    with postgres.database() as url:
        yield url


@pytest.fixture(params=["sqlite", "postgresql"])
def store_url(request, tmp_path):
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path / 'store.db'}"
    return request.getfixturevalue("postgres_url")
