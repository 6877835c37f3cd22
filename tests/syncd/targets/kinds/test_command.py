"""A program as a target: the manual's example, and programs that misbehave."""

import contextlib
import json
import os
import signal
from pathlib import Path

import pytest

from syncd.settings import load_settings
from syncd.targets.kinds.command_listing import parse_listing
from syncd.targets.kinds.command_program import Program
from syncd.targets.model import RefusedError, TargetError
from syncd.targets.pace import Pace, PushStopped
from tests.seeds import is_fresh
from tests.servers.process import LOOPBACK
from tests.syncd.daemon.conftest import port, start  # noqa: F401
from tests.syncd.daemon.running import QUICK, scrape, until
from tests.syncd.targets.kinds.forum import FAULTS, Forum, write_program
from tests.syncd.targets.kinds.history import GROUPS, History, configure, write_rules
from tests.syncd.targets.office import changes, refused

SECRET = 'open "sesame" é/42'


@pytest.fixture
def bare_forum(sqlite_site):
    with contextlib.closing(Forum(sqlite_site)) as forum:
        yield forum


@pytest.fixture
def forum(sqlite_site, bare_forum):
    write_rules(configure(sqlite_site, bare_forum), GROUPS)
    for name in GROUPS.values():
        bare_forum.add_group(name)
    return bare_forum


@pytest.fixture
def run(sqlite_site):
    return lambda *command, code=0: sqlite_site.json(*command, code=code)["targets"][0]


@pytest.fixture
def program(tmp_path):
    def make(script, command=("own",), pace=None, timeout="30s"):
        write_program(tmp_path / "own", f"#!/bin/sh\n{script}\n")
        (tmp_path / "password").write_text(SECRET + "\n")
        (tmp_path / "own.toml").write_text(
            f'[targets.own]\nkind = "command"\ngroups = ["*"]\ncommand = {json.dumps(command)}\n'
            f'password_file = "password"\ntimeout = "{timeout}"\n'
        )
        return Program(load_settings(tmp_path / "own.toml").targets["own"], pace or Pace())

    return make


def wait_until_ended(pid_file):
    def has_ended():
        try:
            return ") Z " in Path(f"/proc/{int(pid_file.read_text())}/stat").read_text()
        except (FileNotFoundError, ProcessLookupError):
            return True

    assert pid_file.exists()
    until(has_ended, "the child's end")


@pytest.mark.seeds(0, 1)
def test_a_random_history_ends_equal_to_the_store(sqlite_site, bare_forum, wait, seed):
    tally = History(sqlite_site, bare_forum.people, bare_forum, seed, wait).run()
    assert (tally["failed"] and tally["drift"]) or is_fresh(seed), tally


@pytest.mark.parametrize("parallel", [1, 4])
def test_a_change_lists_once_a_stage_however_many_groups_it_touches(sqlite_site, forum, run, parallel):
    names = {f"w{number}": f"App {number}" for number in range(6)}
    write_rules(configure(sqlite_site, forum, parallel=parallel), names | {"wiki": "Wiki"})
    for name in names.values():
        forum.add_group(name)
    first, second = list(names)[:3], list(names)[3:]

    def calls_of_a_sync():
        assert not any(change.get("unconfirmed") for change in run("sync")["changes"])
        return forum.calls()

    forum.people.hire("bob", first)
    assert calls_of_a_sync() == ["list", *["add"] * 3, "list"]
    assert calls_of_a_sync() == []
    forum.people.hire("ann", first)
    assert calls_of_a_sync() == ["list", *["add"] * 3, "list"]
    forum.people.regroup("ann", second)
    assert calls_of_a_sync() == [*["remove"] * 3, "list", *["add"] * 3, "list"]
    forum.people.rename("ann", "cy")
    # A new name needs a comparison first.
    assert calls_of_a_sync() == ["list", *["remove"] * 3, "list", *["add"] * 3, "list"]
    forum.people.fire("cy")
    assert calls_of_a_sync() == [*["remove"] * 3, "list"]
    assert forum.members() == {names[word]: {"bob"} for word in first}


def test_a_refusal_is_narrowed_to_the_one_whom_it_concerns(forum, run):
    forum.fault("""[ $verb = list ] || { asked=$(cat)
        case $asked in *bob*) printf 'first\\nno seat \\033[2J left\\n\\n' >&2; exit 3;; esac
        echo "$asked" | real; exit; }""")
    for login in ("ann", "bob", "cy", "nobody"):
        forum.people.hire(login, ["wiki"])
    assert refused(run("sync")) == {
        "bob": r"add to Wiki: no seat \x1b[2J left",
        "nobody": "the target does not know this user yet",
    }
    assert forum.members() == {"Wiki": {"ann", "cy"}}


@pytest.mark.parametrize(("fault", "left"), [("cut", {"bob"}), ("does nothing", {"ann", "bob"})])
def test_a_removal_is_sent_and_not_called_done_unless_a_list_shows_it(forum, run, fault, left):
    for login in ("ann", "bob"):
        forum.people.hire(login, ["wiki"])
    run("sync")
    forum.people.fire("ann")
    forum.fault(FAULTS[fault])
    run("sync", code=4)
    assert forum.members() == {"Wiki": left}
    forum.fault("")
    run("push")
    assert forum.members() == {"Wiki": {"bob"}}


def test_other_spellings_and_members_without_an_account_are_still_removed(forum, run):
    for login, there in (("ann", "ANN"), ("ghost", "ghost"), ("bob", "bob")):
        forum.people.hire(login, ["wiki"])
        forum.add_member("Wiki", there)
    forum.add_accounts("Cy")
    forum.people.hire("cy", ["wiki"])
    result = run("sync")
    assert (changes(result), refused(result)) == ([], {"cy": "the target has 2 accounts named 'cy'"})

    forum.db.executescript(
        "UPDATE users SET login = 'Bob' WHERE login = 'bob';"
        "UPDATE members SET login = 'Bob' WHERE login = 'bob'"
    )
    for login in ("ann", "ghost", "bob"):
        forum.people.fire(login)
    assert refused(run("sync", code=4)).keys() >= {"ann", "bob"}
    run("push")
    assert forum.members() == {}


def test_other_arguments_are_another_system(sqlite_site, forum, run):
    forum.people.hire("ann", ["wiki"])
    forum.people.hire("bob", [])
    run("sync")
    forum.add_member("Wiki", "bob")
    configure(sqlite_site, forum, command=["./wrapper", "another forum"])
    run("push", code=3)
    assert forum.members() == {"Wiki": {"ann", "bob"}}
    assert run("status", code=None)["url"] == "./wrapper 'another forum'"


def test_the_trial_the_plan_and_doctor_only_list(sqlite_site, forum, run):
    forum.people.hire("ann", ["wiki"])
    forum.add_accounts("Cy")
    sqlite_site.sync("--no-push")
    trial = sqlite_site.json("target", "test", "there")["findings"]
    assert [finding["status"] for finding in trial] == ["ok", "limit", "limit"]
    assert changes(run("push", "--plan")) == ["add ann Wiki"]
    assert "3 listed groups can be read" in sqlite_site.run("doctor", code=None).out
    assert forum.calls() == ["list"] * 3
    run("push")
    assert run("explain", "ann")["state"] == "delivered"
    assert run("status")["kind"] == "command"

    (forum.folder / "password").write_text(SECRET)
    configure(sqlite_site, forum, password_file="password")
    forum.fault('echo "denied for $TARGET_PASSWORD" >&2; exit 1')
    for command in (["doctor"], ["target", "test", "there"], ["push", "--plan"], ["push"], ["status"]):
        shown = sqlite_site.run(*command, "--json", code=None).out
        assert "denied for ***" in shown and "sesame" not in shown


def test_the_daemon_pushes_reports_and_takes_its_program_with_it(sqlite_site, forum, start, port):  # noqa: F811
    forum.people.hire("ann", ["wiki"])
    sqlite_site.source(forum.people.company, **QUICK).configure(metrics={"listen": f"{LOOPBACK}:{port}"})
    daemon = start(sqlite_site)
    until(forum.members)
    until(lambda: scrape(port).get(("syncd_target_accounts", "there")) == 1)
    assert scrape(port)["syncd_target_failing", "there"] == 0
    forum.fault("sleep 600 & echo $! > new; mv new child; wait")
    sqlite_site.run("user", "disable", "ann")
    until((forum.folder / "child").exists)
    daemon.kill()
    wait_until_ended(forum.folder / "child")


def test_the_program_inherits_nothing_but_its_secret(program, tmp_path, monkeypatch):
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    monkeypatch.setenv("SYNCD_CONFIG", "elsewhere")
    environment = dict(
        line.split("=", 1) for line in program("", ["env", "-u"]).read("x").decode().splitlines()
    )
    assert environment.keys() == {"PATH", "LANG", "TARGET_PASSWORD"}
    assert environment["TARGET_PASSWORD"] == SECRET

    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGTERM})
    try:
        status = program("", ["grep", "^Sig[BI]"]).read("/proc/self/status").split()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
    assert [int(mask, 16) % 2**31 for mask in status[1::2]] == [0, 0]  # the C library keeps 32 and 33

    with (tmp_path / "password").open() as file:
        os.set_inheritable(file.fileno(), True)
        assert program("", ["ls"]).read("/proc/self/fd").split() == [
            b"0",
            b"1",
            b"2",
            b"3",
        ]  # 3 is the folder


def test_arguments_meet_no_shell_and_paths_start_at_the_settings(program, tmp_path):
    output = program('pwd -P; printf "%s\\n" "$@"', ["./own", "$HOME; *"]).read("list")
    assert output.decode().splitlines() == [str(tmp_path.resolve()), "$HOME; *", "list"]


def test_a_timeout_ends_the_children_too(program, tmp_path):
    slow = program("trap '' TERM; sleep 600 & echo $! > child; echo waiting >&2; wait", timeout="1s")
    with pytest.raises(TargetError, match="did not end within 1 s, and was killed: waiting"):
        slow.write("add", ["a request that fills the pipe"] * 20_000)
    wait_until_ended(tmp_path / "child")


def test_a_child_that_holds_the_pipe_is_not_waited_for(program, tmp_path):
    assert program("sleep 600 & echo $! > child; echo done", timeout="1000d").read("list") == b"done\n"
    wait_until_ended(tmp_path / "child")


def test_a_large_request_may_be_echoed_or_ignored(program, tmp_path):
    request = ["zoë"] * 100_000
    program("exit 0").write("add", request)
    program("tee got").write("add", request)
    assert json.loads((tmp_path / "got").read_text()) == request


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("yes", "printed over 32 MiB"),
        ("yes >&2", "printed over 32 MiB"),
        ("echo '{}'; exit 3", "exited with code 3$"),
        ("kill 0", "ended by signal 15"),
        ("kill -9 0", "cut short"),
        ("printf 'bad \\377' >&2; exit 1", "code 1: bad \ufffd"),
        ('printf "x%0290d%s" 0 "$TARGET_PASSWORD" >&2; exit 1', r"0\*\*\*$"),
        (f"printf %s '{json.dumps(SECRET)}' >&2; exit 1", r'"\*\*\*"$'),
    ],
)
def test_a_run_that_ends_badly_is_a_failed_read(program, script, message):
    with pytest.raises(TargetError, match=message):
        program(script).read("list")


@pytest.mark.parametrize(
    ("name", "message"),
    [("missing", "no such file"), ("password", "executable"), ("plain", "needs a #! line")],
)
def test_a_program_that_cannot_start_is_named(program, tmp_path, name, message):
    write_program(tmp_path / "plain", "echo this needs a shell\n")
    with pytest.raises(TargetError, match=f"cannot run '.*/{name}': .*{message}"):
        program("", [name]).read("list")


def test_each_run_waits_for_its_turn(program):
    pace = Pace()
    refusing = program("[ $1 = list ] || exit 3", pace=pace)
    with pytest.raises(RefusedError, match="gave no reason"):
        refusing.write("add", {})
    pace.stop(reads_too=False)
    with pytest.raises(PushStopped):
        refusing.write("add", {})
    refusing.read("list")
    pace.stop(reads_too=True)
    with pytest.raises(PushStopped):
        refusing.read("list")


GOOD = b'{"accounts": ["ann"], "groups": {"Wiki": ["ann"]}}'


def test_a_list_is_read_only_when_it_is_whole():
    assert parse_listing(b"\xef\xbb\xbf" + GOOD + b"\r\n", "").groups == {"Wiki": {"ann": "ann"}}
    for length in range(len(GOOD)):
        with pytest.raises(TargetError):
            parse_listing(GOOD[:length], "")


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (GOOD + GOOD, "one whole JSON object"),
        (b"[]", "one whole JSON object"),
        (GOOD.replace(b"ann", b"\xff"), "UTF-8"),
        (GOOD.replace(b"ann", b"\\ud800"), "UTF-8"),
        (b'{"accounts": []}', "not exactly"),
        (GOOD[:-1] + b', "next": 2}', "not exactly"),
        (GOOD[:-1] + b', "accounts": []}', "twice"),
        (GOOD[:-2] + b', "Wiki": []}}', "twice"),
        (b'{"accounts": [], "groups": {}}', "no groups"),
        (b'{"accounts": [], "groups": []}', "not an object"),
        (b'{"accounts": "ann", "groups": {"Wiki": []}}', 'a list for "accounts"'),
        (b'{"accounts": [], "groups": {"Wiki": null}}', "a list for the group 'Wiki'"),
        (GOOD.replace(b'"ann"', b"7"), "a name as item 1"),
        (GOOD.replace(b"ann", b""), "a name as item 1"),
        (GOOD.replace(b"ann", b"a\\u0000"), "a name as item 1"),
        (GOOD.replace(b'"Wiki"', json.dumps(f"bad {SECRET}").encode()), "its password"),
    ],
)
def test_a_doubtful_list_is_a_failed_read(output, message):
    with pytest.raises(TargetError, match=message) as caught:
        parse_listing(output, SECRET)
    assert "sesame" not in str(caught.value)


@pytest.mark.parametrize("is_renamed_first", [False, True])
def test_a_list_that_once_left_an_account_out_does_not_let_it_keep_its_groups(forum, run, is_renamed_first):
    for login in ("ann", "bob"):
        forum.people.hire(login, ["wiki"])
    run("sync")
    forum.fault(
        """[ $verb = list ] && { echo '{"accounts": ["bob"], "groups": {"Wiki": ["bob"]}}'; exit 0; }"""
    )
    run("push")
    forum.fault("")
    if is_renamed_first:
        forum.people.rename("ann", "anna")
    else:
        forum.people.fire("ann")

    run("sync")

    assert forum.members() == {"Wiki": {"bob"}}
