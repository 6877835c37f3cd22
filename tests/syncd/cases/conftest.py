import pytest


@pytest.fixture
def site(sqlite_site):
    """These faults lie in the directory, so one database is enough."""
    return sqlite_site
