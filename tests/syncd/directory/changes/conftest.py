from contextlib import ExitStack, closing

import pytest

from syncd.directory.changes import references
from syncd.directory.server.session import Connections
from tests.conftest import started
from tests.servers.ds389 import Ds389
from tests.syncd.directory.changes.follower import Follower


@pytest.fixture
def follower(tmp_path, monkeypatch):
    return Follower(tmp_path, monkeypatch)


@pytest.fixture(scope="session")
def ds389_with_refint():

    with started(Ds389, refint=True) as server:
        yield server


SLAPDS = {"syncprov": {}, "no session log": {"session_log": 0}, "timestamps": {"syncprov": False}}
SHARED = {"samba": "samba", "389": "ds389", "389 with refint": "ds389_with_refint"}


@pytest.fixture(params=[*SLAPDS, *SHARED])
def server(request, make_slapd, monkeypatch):
    """Each way to hear of changes. `outside` is an OU beside the source's base."""
    with ExitStack() as stack:
        if request.param in SLAPDS:
            view = make_slapd(refint=True, unpaged_limit=50, **SLAPDS[request.param])
            view.outside, view.base_dn = view.add_ou("outside"), view.add_ou("inside")
        else:
            whole = request.getfixturevalue(SHARED[request.param])
            view = stack.enter_context(whole.own_ou())
            view.outside = whole.add_ou("outside")
            stack.callback(whole.delete, view.outside)
        view.mends = request.param != "389"
        # With referential integrity on, 389 2.3 loses the entries under an OU that moves, for every client.
        view.moves_ous = request.param != "389 with refint"
        if not view.mends:
            monkeypatch.setattr(references, "REFERENCE_WAIT", 0)
        yield view


@pytest.fixture
def connections():
    with closing(Connections()) as kept:
        yield kept
