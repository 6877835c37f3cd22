import copy

import pytest

from tests.site import Site
from tests.syncd.directory.changes.conftest import follower

__all__ = ["follower"]


@pytest.fixture
def samba_ou(samba_ou, make_proxy):
    """The DC, read through a proxy with Windows' habits. Edits still go straight to it."""
    proxy = make_proxy(samba_ou, windows=True, ldaps=True)
    proxy.cut_members(2)  # so that small groups come in ranges too
    view = copy.copy(samba_ou)
    view.proxy, view.source_settings = proxy, proxy.source_settings
    yield view
    assert proxy.connections


@pytest.fixture
def any_directory(samba_ou):
    return samba_ou


@pytest.fixture
def server(samba, samba_ou):
    samba_ou.outside, samba_ou.mends, samba_ou.moves_ous = samba.add_ou("outside"), True, True
    yield samba_ou
    samba.delete(samba_ou.outside)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path / "site", f"sqlite:///{tmp_path / 'store.db'}")
