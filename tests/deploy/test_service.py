"""The life of an installed syncd under a real systemd. It is one test, so that it needs one boot."""

import json
import re
import shutil
import sqlite3
import time
import tomllib
import zipfile
from contextlib import closing

import pytest

from tests.conftest import started
from tests.servers.slapd import Slapd
from tests.servers.systemd import Machine, wheels
from tests.syncd.targets.kinds import forum
from tests.test_docs import blocks
from tests.test_install import CHECKOUT, copy_of_checkout

OFFLINE = ("env", "PIP_NO_INDEX=1", "PIP_FIND_LINKS=/srv/wheels")
# A strict umask, as hardened machines give root.
INSTALL = (*OFFLINE, "sh", "-c", 'umask 077 && exec /srv/checkout/deploy/install.sh "$@"', "sh")
HASTY = "[Service]\nRestartSec=100ms\nWatchdogSec=5s\n"
SETTINGS = "/etc/syncd/syncd.toml"
AUDIT_COPY = "/var/log/syncd-audit.jsonl"
RULES = "/etc/syncd/mappings/titles.yaml"
WIKI_FOR_CLERKS = """
groups: {Wiki: {min_rank: 10}}
rules: [{name: wiki, when: {attribute: {title: Clerk}}, grant: [Wiki]}]
"""
# As a release would that migrates the store and then cannot start.
BROKEN_RUN = """
import sqlite3, sys
if sys.argv[1:] == ["run"]:
    with sqlite3.connect("/var/lib/syncd/syncd.db") as db:
        db.execute("UPDATE syncd_version SET version_num = '9999'")
    sys.exit(1)
"""


@pytest.fixture
def machine():
    with started(Machine) as machine:
        shutil.copytree(wheels(), machine.path("/srv/wheels"))
        shutil.copytree(CHECKOUT / "deploy", copy_of_checkout(machine.path("/srv/checkout")) / "deploy")
        yield machine
        print(machine.attempt("journalctl", "--unit=syncd*").stdout)  # pytest shows it on a failure


def test_from_install_to_stop(machine):
    with machine.network(), closing(Slapd()) as slapd:
        slapd.add_group("helpdesk", [slapd.add_user("ann", title="Clerk")])
        installs(machine)
        configure(machine, slapd)
        root_syncs_before_the_first_start(machine)
        starts_and_follows(machine, slapd)
        copies_the_audit_trail(machine)
        serves(machine, slapd)
        reloads(machine)
        comes_back_after(machine, slapd, "SIGKILL", "signal")
        comes_back_after(machine, slapd, "SIGSTOP", "watchdog")
        upgrades(machine, slapd)
        survives_failed_upgrades(machine, slapd)
        has_copied_each_record_once(machine)
        syncs_by_timer_instead(machine, slapd)
        lets_a_program_through_the_sandbox(machine)
        runs_the_manual_s_systemctl_commands(machine)
        stops(machine)
        stays_down_on_bad_settings(machine)


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "it did not happen within a minute"
        time.sleep(0.2)


def ranks(machine):
    users = json.loads(machine.run("syncd", "export", "--format", "json"))["users"]
    return {user["login"]: user["rank"] for user in users}


def journal(machine, *options):
    machine.run("journalctl", "--sync")
    return machine.run("journalctl", "--unit=syncd.service", "--output=cat", *options)


def assert_follows(machine, slapd, login):
    slapd.add_user(login)
    eventually(lambda: login in ranks(machine))


def assert_state_is_the_services(machine):
    assert set(machine.run("find", "/var/lib/syncd", "-printf", "%u:%g\n").split()) == {"syncd:syncd"}


def installs(machine):
    assert "systemctl enable --now syncd" in machine.run(*INSTALL, "--extras", "postgres,web")
    assert machine.show("syncd", "ActiveState") == "inactive"
    machine.run("syncd", "check", "--strict")
    for unit in (CHECKOUT / "deploy").glob("*.service"):
        verified = machine.attempt("systemd-analyze", "verify", "--man=no", unit.name)
        assert (verified.returncode, verified.stderr) == (0, "")
        report = machine.run("systemd-analyze", "security", unit.name)
        assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 1.5


def configure(machine, slapd):
    slapd.add_ou("contractors")  # the starter rules cap whoever is under it
    settings = machine.path(SETTINGS)
    text = re.sub(r"(?m)^urls = .*", f'urls = ["{slapd.url}"]', settings.read_text())
    text = re.sub(r"(?m)^bind_dn = .*", f'bind_dn = "{slapd.bind_dn}"', text)
    text = re.sub(r"(?m)^# (?=ca_file|\[metrics|listen)", "", text).replace('# poll = "5s"', 'poll = "300ms"')
    settings.write_text(text)
    machine.path("/etc/syncd/corp-ca.pem").write_bytes(slapd.ca_file.read_bytes())
    machine.path("/etc/syncd/ldap-password").write_text(slapd.password + "\n")
    machine.path("/etc/systemd/system/syncd.service.d").mkdir()
    machine.path("/etc/systemd/system/syncd.service.d/hasty.conf").write_text(HASTY)
    machine.run("systemctl", "daemon-reload")


def root_syncs_before_the_first_start(machine):
    assert ranks(machine) == {}
    machine.run("syncd", "plan")
    machine.run("syncd", "sync")
    assert ranks(machine) == {"ann": 5}
    assert_state_is_the_services(machine)
    # So the service can have the password only as a credential.
    denied = machine.attempt("runuser", "-u", "syncd", "cat", "/etc/syncd/ldap-password")
    assert "Permission denied" in denied.stderr


def starts_and_follows(machine, slapd):
    machine.run("systemctl", "enable", "--now", "syncd")
    assert machine.show("syncd", "SubState") == "running"
    assert machine.run("stat", "-c", "%U", f"/proc/{machine.show('syncd', 'MainPID')}") == "syncd\n"
    assert_follows(machine, slapd, "bob")
    slapd.add_member(f"cn=helpdesk,ou=groups,{slapd.base_dn}", f"uid=bob,ou=people,{slapd.base_dn}")
    eventually(lambda: ranks(machine)["bob"] == 5)
    assert "corp" in machine.show("syncd", "StatusText")
    scrape = "import urllib.request as r; print(r.urlopen('http://127.0.0.1:9464/metrics').read().decode())"
    metrics = machine.run("python3", "-c", scrape)
    watched = set(re.findall(r"\bsyncd_\w+", (CHECKOUT / "deploy/alerts.yml").read_text()))
    watched = {name for name in watched if not name.startswith("syncd_target_")}  # it has no target
    assert watched - set(re.findall(r"(?m)^syncd_\w+", metrics)) == set()
    machine.run("systemctl", "kill", "--kill-whom=main", "--signal=USR1", "syncd")
    machine.run("syncd", "status", "--check")
    assert_state_is_the_services(machine)
    assert slapd.password not in journal(machine)


def copies_the_audit_trail(machine):
    assert machine.show("syncd-audit", "UnitFileState") == "disabled"
    [command] = [block for block in blocks("docs/auditing.md", "sh") if "systemctl" in block]
    machine.run(*command.removeprefix("sudo ").split())
    eventually(lambda: '"bob"' in machine.path(AUDIT_COPY).read_text())
    assert machine.run("stat", "-c", "%U %a", AUDIT_COPY) == "root 600\n"
    machine.run("mv", AUDIT_COPY, f"{AUDIT_COPY}.1")
    machine.run("systemctl", "restart", "syncd-audit")


def has_copied_each_record_once(machine):
    """By now the file has been rotated, and the unit has been through upgrades, good and bad."""
    expected = json.loads(machine.run("syncd", "audit", "--json"))[::-1]
    eventually(lambda: f'{{"id":{expected[-1]["id"]},' in machine.path(AUDIT_COPY).read_text())
    machine.run("systemctl", "stop", "syncd-audit")
    assert machine.show("syncd-audit", "Result") == "success"
    lines = machine.run("cat", f"{AUDIT_COPY}.1", AUDIT_COPY).splitlines()
    assert list(map(json.loads, lines)) == expected


def serves(machine, slapd):
    slapd.add_user("cy", userPassword="secret")
    eventually(lambda: "cy" in ranks(machine))
    machine.run("systemctl", "start", "syncd-web")
    request = "'http://127.0.0.1:8080/oauth/token', b'grant_type=password&username=cy&password=secret'"
    sign_in = f"import urllib.request as r; print(r.urlopen({request}).read().decode())"
    assert json.loads(machine.run("python3", "-c", sign_in))["token_type"] == "Bearer"
    machine.run("systemctl", "stop", "syncd-web")
    assert machine.show("syncd-web", "Result") == "success"
    assert_state_is_the_services(machine)


def reloads(machine):
    pid = machine.show("syncd", "MainPID")
    good = "rules: [{name: clerks, when: {attribute: {title: Clerk}}, rank: 4}]\n"
    machine.path(RULES).write_text(good)
    machine.run("systemctl", "reload", "syncd")
    eventually(lambda: ranks(machine)["ann"] == 4)

    machine.path(RULES).write_text(good.replace("rank: 4", "rank: 44"))
    assert machine.attempt("systemctl", "reload", "syncd").returncode != 0
    eventually(lambda: "titles.yaml" in journal(machine, "--priority=warning"))
    machine.path(RULES).write_text(good + "tests: [{name: wrong, user: {}, expect: {rank: 2}}]\n")
    machine.run("systemctl", "reload", "syncd")
    machine.path(RULES).write_text(good)
    assert [machine.show("syncd", name) for name in ("MainPID", "NRestarts")] == [pid, "0"]


def comes_back_after(machine, slapd, signal, result):
    eventually(lambda: machine.show("syncd", "SubState") == "running")  # until then there is no watchdog
    pid = machine.show("syncd", "MainPID")
    assert f"result '{result}'" not in journal(machine)
    machine.run("systemctl", "kill", "--signal", signal, "syncd")
    eventually(lambda: machine.show("syncd", "MainPID") not in (pid, "0"))
    assert f"Failed with result '{result}'" in journal(machine)
    assert_follows(machine, slapd, f"after-{result}")


def wheel(machine, version, extra_code=""):
    """The installed code as a wheel of another version, which is quicker than building one."""
    [installed] = machine.path(release(machine)).glob("lib/*/site-packages/syncd-*.dist-info")
    name, info = f"/srv/syncd-{version}-py3-none-any.whl", f"syncd-{version}.dist-info"
    with zipfile.ZipFile(machine.path(name), "w") as archive:
        for line in (installed / "RECORD").read_text().splitlines():
            file = line.partition(",")[0]
            if file.startswith(("syncd/", "syncd_store/", "syncd_mappings/")) and not file.endswith(".pyc"):
                added = f'__version__ = "{version}"\n{extra_code}' if file == "syncd/__init__.py" else ""
                archive.writestr(file, (installed.parent / file).read_bytes() + added.encode())
        for file in ("METADATA", "WHEEL", "entry_points.txt"):
            text = (installed / file).read_text()
            archive.writestr(f"{info}/{file}", re.sub(r"(?m)^Version: .*", f"Version: {version}", text))
        archive.writestr(f"{info}/RECORD", "")
    return name


def release(machine):
    return str(machine.path("/opt/syncd/current").readlink())


def assert_runs_version(machine, slapd, version, login):
    assert machine.run("syncd", "--version") == f"syncd {version}\n"
    assert release(machine) in machine.run("cat", f"/proc/{machine.show('syncd', 'MainPID')}/cmdline")
    assert_follows(machine, slapd, login)


def upgrades(machine, slapd):
    machine.path("/etc/syncd/mappings/admins.yaml").unlink()
    machine.path("/etc/syncd/mappings/contractors.yaml").write_text("rules: []\n")
    listing = ("find", "/etc/syncd", "-printf", "%p %s %T@ %u:%g %m\n")
    before = machine.run(*listing)
    restarted = machine.run(*INSTALL, wheel(machine, "98")).partition("restarted ")[2]
    assert set(restarted.removesuffix(".\n").split()) == {"syncd.service", "syncd-audit.service"}
    assert machine.run(*listing) == before
    machine.run("/opt/syncd/current/bin/python", "-c", "import psycopg")
    assert_runs_version(machine, slapd, "98", "after-upgrade")


def survives_failed_upgrades(machine, slapd):
    releases, pid = machine.run("ls", "/opt/syncd/releases"), machine.show("syncd", "MainPID")
    machine.path("/srv/syncd-99-py3-none-any.whl").write_text("cut short")
    failed = machine.attempt(*INSTALL, "/srv/syncd-99-py3-none-any.whl")
    assert (failed.returncode, machine.show("syncd", "MainPID")) == (1, pid)

    failed = machine.attempt(*INSTALL, "--extras=", wheel(machine, "99", BROKEN_RUN))
    assert failed.returncode == 1
    assert "Restoring /var/lib/syncd/syncd.db" in failed.stderr
    assert "the old version stays in place" in failed.stderr
    assert machine.run("ls", "/opt/syncd/releases") == releases
    assert_runs_version(machine, slapd, "98", "after-going-back")
    assert_state_is_the_services(machine)


def syncs_by_timer_instead(machine, slapd):
    machine.run("systemctl", "stop", "syncd")
    slapd.add_user("by-timer")
    shutil.rmtree(machine.path("/var/lib/syncd"))  # so that a store is also made inside the sandbox
    machine.run("systemctl", "start", "syncd-sync.timer")
    eventually(lambda: machine.show("syncd-sync.service", "ExecMainCode") != "0")
    assert machine.show("syncd-sync.service", "Result") == "success"
    assert "by-timer" in ranks(machine)
    assert_state_is_the_services(machine)
    machine.run("systemctl", "start", "syncd")
    assert machine.show("syncd-sync.timer", "ActiveState") == "inactive"


def lets_a_program_through_the_sandbox(machine):
    [table] = [block for block in blocks(forum.PAGE, "toml") if "[targets.forum]" in block]
    [drop_in] = blocks(forum.PAGE, "ini")
    program, database = tomllib.loads(table)["targets"]["forum"]["command"]
    forum.write_program(machine.path(program), forum.EXAMPLE)
    machine.path(database).parent.mkdir()
    with closing(sqlite3.connect(machine.path(database))) as db:
        db.executescript(
            f"{forum.SCHEMA} INSERT INTO users VALUES ('ann'); INSERT INTO teams VALUES ('Wiki')"
        )
        machine.run("sh", "-ec", "groupadd forum; cd /var/lib/forum; chgrp -R forum .; chmod -R g+w .")
        machine.path("/etc/syncd/mappings/forum.yaml").write_text(WIKI_FOR_CLERKS)
        machine.path(SETTINGS).write_text(f"{machine.path(SETTINGS).read_text()}\n{table}")
        machine.run("systemctl", "kill", "--kill-whom=main", "--signal=HUP", "syncd")
        eventually(lambda: "attempt to write a readonly database" in journal(machine))

        machine.path("/etc/systemd/system/syncd.service.d/forum.conf").write_text(drop_in)
        machine.run("systemctl", "daemon-reload")
        machine.run("systemctl", "restart", "syncd")
        eventually(lambda: db.execute("SELECT * FROM members").fetchall() == [("Wiki", "ann")])


def runs_the_manual_s_systemctl_commands(machine):
    shown = "".join(block for page in ("docs/service.md", "docs/backup.md") for block in blocks(page, "sh"))
    for command in dict.fromkeys(re.findall(r"(?m)^sudo (systemctl [^#\n]*)", shown)):
        machine.attempt("systemctl", "reset-failed", "syncd")  # so many starts would meet systemd's limit
        machine.run(*command.split())
    assert [machine.show(unit, "ActiveState") for unit in ("syncd", "syncd-web")] == ["active", "active"]
    machine.run("systemctl", "disable", "--now", "syncd-web", "syncd-sync.timer")
    machine.run("systemctl", "enable", "syncd")  # or systemd would forget how it ended


def stops(machine):
    machine.run("systemctl", "stop", "syncd")
    assert [machine.show("syncd", name) for name in ("ActiveState", "Result")] == ["inactive", "success"]
    assert machine.show("syncd", "ExecMainCode") == "1"  # it exited, and no signal ended it


def stays_down_on_bad_settings(machine):
    machine.path(SETTINGS).write_text("no_such_key = 1\n")
    assert machine.attempt("systemctl", "start", "syncd").returncode != 0
    assert [machine.show("syncd", name) for name in ("SubState", "ExecMainStatus")] == ["failed", "2"]
    assert "no_such_key" in journal(machine)
