"""The manual's curl commands work against `syncd serve` on the sample company."""

import json
import subprocess

import pytest

from tests.servers.process import LOOPBACK, program
from tests.site import SUPER_USERS
from tests.syncd.daemon.conftest import port
from tests.test_docs import blocks, demo, hold_a_loss, synced_demo

__all__ = ["demo", "port", "synced_demo"]

PASSWORD = "a long enough password"


@pytest.mark.server
def test_each_curl_command_works(demo, port):
    program("curl", "curl")
    sign_in, revoke, ask, approve = (
        block for block in blocks("docs/api.md", "sh") if "api" in block or "curl" in block
    )
    for login in ("billing", "admin"):
        demo.run("user", "add", login, "--application", "--rank", 1, "--password", stdin=f"{PASSWORD}\n" * 2)
        demo.run("grant", login, SUPER_USERS)
    demo.run("user", "rank", "grace", 5)

    def run(script, token=""):
        """A password is typed at curl's prompt, which a file of its settings stands in for."""
        for login in ("billing", "admin"):
            (demo.folder / login).write_text(f'user = "{login}:{PASSWORD}"\n')
            script = script.replace(f"-u {login}", f"-K {login}")
        strict = 'set -e; curl() { command curl -sS --noproxy "*" --fail-with-body "$@"; echo; }\n'
        script = strict + script.replace(":8080", f":{port}")
        done = subprocess.run(
            ["bash", "-c", script], env={"TOKEN": token}, capture_output=True, text=True, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout.splitlines()

    with demo.spawn("serve", "--listen", f"{LOOPBACK}:{port}") as server:
        try:
            assert any("serving" in line for line in server.stderr)
            token = json.loads(run(sign_in)[0])["access_token"]
            check, members, _ = map(json.loads, run(ask, token))
            assert check["allowed"] is False and members["items"]
            assert "grace" in demo.members("Help_Desk")

            hold_a_loss(demo, "sam")
            fingerprint = demo.json("status", code=None)["sources"][0]["held"]["fingerprint"]
            run(ask.splitlines()[0] + "\n" + approve.replace("FINGERPRINT", fingerprint), token)
            assert "sam" not in demo.members("Standard CCM End Users")
            assert run(revoke.splitlines()[-1])
        finally:
            server.terminate()
