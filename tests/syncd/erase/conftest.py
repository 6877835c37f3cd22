import pytest

from tests.syncd.daemon.conftest import start  # noqa: F401
from tests.syncd.targets.conftest import make_scim_proxy, office, pauses  # noqa: F401
from tests.syncd.targets.office import Office


@pytest.fixture
def any_office(site, make_scim_proxy, pauses):  # noqa: F811
    """An office on each database in turn."""
    return Office(site, make_scim_proxy())
