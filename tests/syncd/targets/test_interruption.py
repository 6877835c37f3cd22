"""A first push that is cut short says so, and the next one goes on."""

import signal
import subprocess
import sys
import time

import pytest

from tests.servers.scim_habits import creates_user
from tests.syncd.targets.reports import status

# A test run in the background hands down an ignored SIGINT.
_MAIN = """
import signal
signal.signal(signal.SIGINT, signal.default_int_handler)
from syncd.cli.main import main
main()
"""


@pytest.mark.parametrize(("number", "targets"), [(signal.SIGINT, 1), (signal.SIGINT, 2), (signal.SIGKILL, 1)])
def test_a_first_push_that_is_cut_short_is_reported_as_unfinished(office, make_scim_proxy, number, targets):
    logins = {f"user{each}" for each in range(8)}
    office.configure(parallel=1).hire(*sorted(logins))
    if targets == 2:
        other = make_scim_proxy()
        (office.site.folder / "other-token").write_text(other.application.token)
        second = office.target | {"url": other.url, "token_file": "other-token"}
        office.site.configure(targets={"wiki": office.target, "other": second})
    office.site.sync("--no-push")
    assert "never pushed" in office.site.run("status").out

    def interrupt(request, forward):
        if creates_user(request) and request.body["userName"] == "user2":
            child.send_signal(number)
            time.sleep(0.5)
        return forward(request)

    office.proxy.faults = [interrupt]
    command = [sys.executable, "-c", _MAIN, "--config", office.site.config, "push"]
    with office.proxy.turn:
        child = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
    _, said = child.communicate(timeout=60)
    if number == signal.SIGINT:
        assert child.returncode == 130 and "the next push goes on" in said and "Traceback" not in said
    assert "no push has finished yet" in office.site.run("status", "--check", code=1).out

    with office.proxy.turn:
        office.proxy.faults = []
    office.push()
    assert office.app.members()["Wiki"] == office.app.active() == logins and status(office)["drift"] == 0
