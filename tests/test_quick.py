"""`make quick` runs the tests that lack the `server` marker, and none of them can start a server."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.servers.chromium import Chromium
from tests.servers.ds389 import Ds389
from tests.servers.postgres import Postgres
from tests.servers.process import Unmarked
from tests.servers.samba import Samba
from tests.servers.slapd import Slapd


@pytest.mark.parametrize("server", [Slapd, Samba, Ds389, Postgres, Chromium])
def test_an_unmarked_test_cannot_start_a_server(server):
    with pytest.raises(Unmarked):
        server()


def test_nor_can_its_child_process():
    command = [sys.executable, "-c", "from tests.servers.slapd import Slapd; Slapd()"]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert "slapd is for tests marked `server`" in done.stderr


def test_only_the_postgresql_case_is_marked(request, store_url):
    assert bool(request.node.get_closest_marker("server")) == store_url.startswith("postgresql")


@pytest.mark.parametrize("word", ["postgresql", "samba"])
def test_a_parameter_that_is_only_data_marks_nothing(word):
    with pytest.raises(Unmarked):
        Slapd()
