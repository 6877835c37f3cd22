import shutil
from contextlib import ExitStack, closing
from types import SimpleNamespace

import pytest
import tenacity.nap

from tests.servers.scim_proxy import ScimProxy
from tests.site import Site
from tests.syncd.targets.office import Office


@pytest.fixture
def make_scim_proxy(scim_server):
    """Each has a new, empty application behind it, unless it is given one."""
    with ExitStack() as proxies:
        yield lambda application=None, **options: proxies.enter_context(
            closing(ScimProxy(application or scim_server.application(), **options))
        )


@pytest.fixture
def pauses(monkeypatch):
    """The waits between tries are listed here, and take no time."""
    asked = []
    monkeypatch.setattr(tenacity.nap, "time", SimpleNamespace(sleep=asked.append))
    return asked


@pytest.fixture
def office(tmp_path, sqlite_template, make_scim_proxy, pauses):
    site = Site(tmp_path / "site", f"sqlite:///{shutil.copy(sqlite_template, tmp_path)}")
    return Office(site, make_scim_proxy())
