import time

import pytest

from tests.company import Company
from tests.site import Site


@pytest.fixture
def site(tmp_path, migrated_url):
    """An installation on each database in turn."""
    return Site(tmp_path / "site", migrated_url)


@pytest.fixture
def new_site(tmp_path, store_url):
    """Likewise, with a store that the first command has to create."""
    return Site(tmp_path / "site", store_url)


@pytest.fixture
def sqlite_site(tmp_path):
    return Site(tmp_path / "sqlite-site", f"sqlite:///{tmp_path / 'sqlite-site' / 'syncd.db'}")


@pytest.fixture
def company(tmp_path):
    return Company(tmp_path / "company.ldif")


@pytest.fixture
def wait(monkeypatch):
    """Moves the clock on by some hours."""

    def move_on(hours):
        clock = time.time
        monkeypatch.setattr(time, "time", lambda: clock() + hours * 3600)

    return move_on
