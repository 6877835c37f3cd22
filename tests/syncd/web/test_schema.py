"""The OpenAPI document is true, and no request made from it causes a server error."""

import json
import subprocess
import sys

import httpx
import pytest

from tests.syncd.web.test_api import QUESTION, staffed

CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
ADMINISTRATOR = """\
groups:
  Provisioning: {min_rank: 1, roles: [Standard AXL API Access, Help Desk]}
"""


@pytest.mark.seeds(1)
def test_schemathesis_finds_nothing(site, company, serve, tmp_path, seed):
    server = serve(staffed(site, company))
    # The generator reuses logins that it is shown, so this administrator must be out of its own reach.
    site.rules(ADMINISTRATOR, "administrator.yaml").sync()
    site.run("user", "rank", "robot", 1)
    site.run("grant", "robot", "Provisioning")
    header = f"Bearer {server.token('robot')}"
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/api/v1/openapi.json"]
    command += ["--include-path-regex", "^/(api|healthz|readyz)", "--checks", CHECKS, "--phases", "fuzzing"]
    command += ["--seed", str(seed), "--max-examples", "8", "--generation-database", "none", "--no-shrink"]
    command += ["--suppress-health-check", "all", "--header", f"Authorization: {header}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "generated" in done.stdout
    assert (
        httpx.get(f"{server.url}/api/v1/status", headers={"authorization": header}, timeout=60).status_code
        == 200
    )


def test_awkward_values_in_every_field_of_a_body(site, company, serve):
    server = serve(staffed(site, company))
    bodies = {
        "POST /check": {"checks": [QUESTION | {"login": "bob"}]},
        "POST /users": {"login": "new", "rank": 5, "attributes": {"title": "x"}},
        "PUT /users/robot/password": {"password": "x"},
        "POST /users/bob/disable": {"reason": "x"},
        "POST /grants": {"login": "ann", "group": "Help_Desk", "reason": "x", "seconds": 1},
        "POST /approvals": {"fingerprints": {"corp": "x"}},
        "POST /sign-ins": {"login": "ann"},
    }
    headers = {"authorization": f"Bearer {server.token('root')}", "content-type": "application/json"}
    with httpx.Client(base_url=f"{server.url}/api/v1", headers=headers, timeout=60) as http:
        for route, body in bodies.items():
            for awkward in ("a\0", "\ud800", 10**400, float("nan"), float("inf")):
                for spoilt in spoil(body, awkward):
                    answer = http.request(*route.split(), content=json.dumps(spoilt))
                    assert answer.status_code == 422, (route, spoilt, answer.text)


def spoil(value, awkward):
    """The value with each of its parts, and each of its keys, replaced in turn."""
    yield awkward
    if isinstance(value, list):
        yield from ([each] for each in spoil(value[0], awkward))
    elif isinstance(value, dict):
        if isinstance(awkward, str):
            yield value | {awkward: "x"}
        for key, inner in value.items():
            yield from (value | {key: each} for each in spoil(inner, awkward))
