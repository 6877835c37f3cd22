"""Cerbos, a server that does nothing but access checks, as the peer of syncd's HTTP routes."""

import contextlib
import json
import platform
import subprocess
import tarfile
import urllib.request

from tests.bench import workload
from tests.bench.check import expected
from tests.bench.figures import CACHE
from tests.servers.process import LOOPBACK, Process, Unavailable, claim_port, program, scratch_folder

VERSION = "0.55.0"
BINARY = CACHE / f"cerbos-{VERSION}"
PATH = "/api/check/resources"
# The workload's one privilege: everyone may read the portal.
POLICY = {
    "apiVersion": "api.cerbos.dev/v1",
    "resourcePolicy": {
        "resource": "portal",
        "version": "default",
        "rules": [{"actions": ["read"], "effect": "EFFECT_ALLOW", "roles": [workload.EVERYONE]}],
    },
}


def install():
    """From the registry that npm is set to use. Packing runs none of the package's scripts."""
    if BINARY.exists():
        return
    if not (processor := {"x86_64": "x64", "aarch64": "arm64"}.get(platform.machine())):
        raise Unavailable(f"Cerbos has no build for {platform.machine()}")
    name, folder = f"cerbos-linux-{processor}", scratch_folder("npm")
    command = [program("npm", "npm"), "pack", "--ignore-scripts", f"@cerbos/{name}@{VERSION}"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
    CACHE.mkdir(parents=True, exist_ok=True)
    partial = BINARY.with_name("cerbos.partial")
    with tarfile.open(next(folder.glob("*.tgz"))) as package:
        partial.write_bytes(package.extractfile(f"package/{name}").read())
    partial.chmod(0o755)
    partial.replace(BINARY)


@contextlib.contextmanager
def serving():
    """Gives the HTTP port."""
    folder, (port, _), (grpc_port, _) = scratch_folder("cerbos"), claim_port(), claim_port()
    (folder / "policies").mkdir()
    (folder / "policies/portal.json").write_text(json.dumps(POLICY))
    config = {
        "server": {
            "httpListenAddr": f"{LOOPBACK}:{port}",
            "grpcListenAddr": f"{LOOPBACK}:{grpc_port}",
            "metricsEnabled": False,
        },
        "storage": {"driver": "disk", "disk": {"directory": str(folder / "policies")}},
        "telemetry": {"disabled": True},
    }
    (folder / "cerbos.yaml").write_text(json.dumps(config))
    command = [BINARY, "server", "--config", folder / "cerbos.yaml", "--log-level", "error"]
    environment = {"CERBOS_NO_TELEMETRY": "1", "HOME": str(folder)}
    server = Process(command, folder / "cerbos.log", lambda: _healthy(port), env=environment)
    try:
        yield port
    finally:
        server.stop()


def question(person, level):
    """Cerbos knows no users, so the request tells it the person's groups."""
    principal = {"id": person.login, "roles": expected(person)["groups"]}
    resource = {"actions": [level], "resource": {"kind": "portal", "id": "login"}}
    return json.dumps({"principal": principal, "resources": [resource]})


def answer(allowed):
    return b'"EFFECT_ALLOW"' if allowed else b'"EFFECT_DENY"'


def _healthy(port):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(f"http://{LOOPBACK}:{port}/_cerbos/health", timeout=5) as reply:
            return b'"SERVING"' in reply.read()
    except OSError:
        return False
