"""The image, and the Compose example's commands in it. It is one test, so that it needs one build."""

import json
import os
import shutil
import signal
import sqlite3
import subprocess
import tomllib
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import yaml

from tests.conftest import started
from tests.deploy.test_service import eventually
from tests.servers.certificates import authority
from tests.servers.process import claim_port, program, require_root, run, scratch_folder, write_private
from tests.servers.systemd import ENVIRONMENT, debian_root, wheels
from tests.test_install import CHECKOUT

DEPLOY = CHECKOUT / "deploy"
COMPOSE = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
USER = 10001


class Container:
    """A container of the image, built on the cached Debian root. It shares this machine's loopback."""

    def __init__(self):
        require_root("buildah")
        buildah, base_root = program("buildah", "buildah"), debian_root()
        self.folder = folder = scratch_folder("container")
        self._buildah = [
            buildah,
            "--storage-driver=vfs",
            f"--root={folder}/images",
            f"--runroot={folder}/run",
        ]
        base = self.buildah("from", "scratch")
        run("cp", "--archive", f"{base_root}/.", self.buildah("mount", base))
        self.buildah("commit", "--rm", base, "base")
        arguments = ["BASE=base", "PIP_NO_INDEX=1", "PIP_FIND_LINKS=/mnt"]
        options = ["--isolation=chroot", "--pull-never", "--format=docker", f"--volume={wheels()}:/mnt:ro"]
        self.buildah("bud", *options, *(f"--build-arg={each}" for each in arguments), "--tag=syncd", CHECKOUT)
        self.config = json.loads(self.buildah("inspect", "--type=image", "syncd"))["Docker"]["config"]
        self._name = self.buildah("from", "--pull-never", "syncd")
        self.root = Path(self.buildah("mount", self._name))
        self.metrics = {"SYNCD_METRICS__LISTEN": f"127.0.0.1:{claim_port()[0]}"}

    def buildah(self, *arguments):
        return run(*self._buildah, *arguments, env=ENVIRONMENT, stdin=subprocess.DEVNULL).strip()

    def attempt(self, *command, mounts=None):
        options = [f"--volume={outside}:{inside}" for inside, outside in (mounts or {}).items()]
        options += [f"--env={name}={value}" for name, value in self.metrics.items()]
        line = [*self._buildah, "run", "--isolation=chroot", *options, self._name, "--", *command]
        quietly = {"capture_output": True, "text": True, "stdin": subprocess.DEVNULL}
        return subprocess.run(line, env=ENVIRONMENT, check=False, timeout=120, **quietly)

    def passes(self, check):
        assert check[0] == "CMD"
        return self.attempt(*check[1:]).returncode == 0

    @contextmanager
    def running(self, command, mounts, environment):
        """Run a command as PID 1, which buildah's chroot cannot do, and see that SIGTERM ends it cleanly."""
        script = []
        for inside, outside in {"/dev": "/dev", "/proc": "/proc", **mounts}.items():
            script += [f"mkdir -p {self.root}{inside}", f"mount --rbind {outside} {self.root}{inside}"]
        user, group = self.config["User"].split(":")
        line = ["setpriv", "--pdeathsig=KILL", "unshare", "--pid", "--mount-proc", "--kill-child"]
        line += ["sh", "-ec", "; ".join([*script, 'exec /usr/sbin/chroot "$@"']), "sh", self.root]
        line += ["setpriv", f"--reuid={user}", f"--regid={group}", "--clear-groups", "--pdeathsig=keep"]
        line += [*self.config["Entrypoint"], *command]
        environment = dict(each.split("=", 1) for each in self.config["Env"]) | self.metrics | environment
        with subprocess.Popen(line, env=environment, stdin=subprocess.DEVNULL) as outer:
            try:
                yield
                pid = int(run("ps", "-o", "pid=", "--ppid", str(outer.pid)))
                assert f"NSpid:\t{pid}\t1\n" in Path(f"/proc/{pid}/status").read_text()
                os.kill(pid, signal.SIGTERM)
                assert outer.wait(30) == 0
            finally:
                outer.kill()

    def own_folder(self, name, files):
        folder = self.folder / name
        folder.mkdir()
        for path in [folder, *(write_private(folder / file, text) for file, text in files.items())]:
            os.chown(path, USER, USER)
        return folder

    def settings(self, name, example, slapd, **replaced):
        """Copy an example's settings with one rule, and point them at the test's directory."""
        text = example.read_text().replace("# ca_file", "ca_file")
        source = tomllib.loads(text)["sources"]["corp"]
        text = text.replace(json.dumps(source["urls"]), json.dumps([slapd.url]))
        text = text.replace(source["base_dn"], slapd.base_dn).replace(source["bind_dn"], slapd.bind_dn)
        for old, new in replaced.items():
            text = text.replace(old, new)
        files = {"syncd.toml": text, "corp-ca.pem": slapd.ca_file.read_text()}
        if source["password_file"] == "ldap-password":
            files["ldap-password"] = slapd.password_file.read_text()
        folder = self.own_folder(name, files)
        (folder / "mappings").mkdir()
        (folder / "mappings/all.yaml").write_text("rules: [{name: all, grant: [Standard CCM End Users]}]")
        return folder

    def close(self):
        shutil.rmtree(self.folder)


@pytest.fixture
def container():
    with started(Container) as container:
        yield container


@pytest.mark.apps  # it is too slow for every run
def test_from_build_to_stop(container, slapd, postgres, postgres_url):
    slapd.add_user("ann")
    assert container.attempt("id", "-u").stdout.strip() == str(USER)
    assert list(container.config["Volumes"]) == ["/var/lib/syncd"]
    state = (container.root / "var/lib/syncd").stat()
    assert (state.st_uid, state.st_mode & 0o777) == (USER, 0o700)
    runs_the_compose_commands(container, slapd, postgres, postgres_url)

    # Buildah makes a folder for the image's VOLUME, as an engine does.
    [volume] = container.folder.glob("images/vfs-containers/*/userdata/buildah-volumes/*")
    settings = container.settings("etc", DEPLOY / "syncd.toml", slapd)
    mounts = {"/etc/syncd": settings}
    synced = container.attempt("syncd", "sync", mounts=mounts)
    assert synced.returncode == 0, synced.stderr
    with closing(sqlite3.connect(f"file:{volume}/syncd.db?mode=ro", uri=True)) as db:
        assert ("ann",) in db.execute("SELECT login FROM users").fetchall(), synced.stdout

    def status():
        return json.loads(container.attempt("syncd", "status", "--json", mounts=mounts).stdout)["sources"][0]

    file = settings / "syncd.toml"
    file.write_text(file.read_text().replace("[guard]", "[guard]\nmax_count = 0"))
    (settings / "mappings/loss.yaml").write_text("rules: [{name: loss, deny: [Standard CCM End Users]}]")
    check = container.config["Healthcheck"]["Test"]
    with container.running(container.config["Cmd"], mounts | {"/var/lib/syncd": volume}, {}):
        eventually(lambda: status()["held"])
        assert container.passes(check)
        slapd.stop()
        eventually(lambda: status()["error"])
        assert container.passes(check)
    assert not container.passes(check)
    assert [daemon["state"] for daemon in status()["daemons"]] == ["stopped"]


def runs_the_compose_commands(container, slapd, postgres, url):
    import psycopg

    address = {"@postgres/syncd": "@" + url.partition("@")[2]}
    settings = container.settings("compose", DEPLOY / "compose/settings/syncd.toml", slapd, **address)
    certificate = authority().issue("localhost")
    secrets = {
        "ldap-password": slapd.password_file.read_text(),
        "pgpass": f"*:*:*:syncd:{postgres.password}\n",
        "web.pem": certificate.cert_file.read_text() + certificate.key_file.read_text(),
    }
    listen = f"127.0.0.1:{claim_port()[0]}"

    def here(words):
        return [word.replace("127.0.0.1:8443", listen).replace("0.0.0.0:8443", listen) for word in words]

    def up(name):
        service = COMPOSE["services"][name]
        its_secrets = container.own_folder(name, {each: secrets[each] for each in service["secrets"]})
        mounts = {"/etc/syncd": settings, "/run/secrets": its_secrets}
        return container.running(here(service["command"]), mounts, service["environment"])

    def logins():
        with psycopg.connect(url) as db:
            return db.execute("SELECT login FROM users").fetchall()

    web_check = here(COMPOSE["services"]["web"]["healthcheck"]["test"])
    with up("daemon"), up("web"):
        eventually(lambda: container.passes(web_check))
        eventually(lambda: ("ann",) in logins())
    assert not container.passes(web_check)


def test_compose_publishes_on_loopback_and_takes_secrets_from_files():
    services = COMPOSE["services"].values()
    assert [port for service in services for port in service.get("ports", [])] == ["127.0.0.1:8443:8443"]
    assert {name for service in services for name in service["secrets"]} == set(COMPOSE["secrets"])
    for service in services:
        paths = [f"/run/secrets/{name}" for name in service["secrets"]]
        assert all(value in paths for name, value in service["environment"].items() if "PASS" in name)
