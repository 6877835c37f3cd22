import os
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from syncd.directory.model.records import GroupEntry
from syncd.setup.new_files import write_new
from syncd.setup.probe import Probe
from syncd.setup.quoting import toml_text
from syncd.setup.starter_rules import starter_rules
from syncd_mappings.dn import normalize
from syncd_mappings.load import load_rules
from syncd_store.model.catalogue import standard_document
from tests.site import END_USERS, SUPER_USERS
from tests.syncd.setup.shell import Terminal, contents, flags, syncd

KINDS = {"Slapd": "openldap", "Samba": "active-directory", "Ds389": "389"}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def switched_on(text):
    head, _, rest = text.partition("\n\n")
    return re.sub("(?m)^#", "", rest) if "switched off" in head else text


def access():
    return {user["login"]: set(user["groups"]) for user in syncd("export").json["users"]}


def test_from_a_url_to_a_sync_with_no_guessed_administrator(any_directory):
    ann, bob, cy = (any_directory.add_user(login) for login in ("ann", "bob", "cy"))
    for name, members in {"voice-admins": [ann, cy], "helpdesk": [bob], "contractors": [cy]}.items():
        any_directory.add_group(name, members)
    any_directory.add_group("internal-audit", [cy])
    any_directory.add_group("Bob's #1 {team}", [bob])

    found = syncd("init", *flags(any_directory, base_dn=any_directory.base_dn), "--json").json
    assert (found["kind"], found["users"], found["groups"]) == (KINDS[type(any_directory).__name__], 3, 5)
    assert syncd("check", "--strict", "--json").json["tests"] == 2
    assert "warning" not in syncd("plan").err
    syncd("sync")
    team = "Members of bob_s _1 _team_"
    assert access() == {"ann": {END_USERS}, "bob": {END_USERS, team}, "cy": {END_USERS}}

    for file in Path("mappings").iterdir():
        file.write_text(switched_on(file.read_text()))
    assert syncd("check", "--strict", "--json").json["tests"] == 6
    syncd("sync")
    assert access() == {
        "ann": {END_USERS, SUPER_USERS},
        "bob": {END_USERS, team, "Help_Desk"},
        "cy": {END_USERS, "Auditors"},
    }


def test_the_base_is_detected(any_directory):
    assert syncd("init", "new/site", *flags(any_directory), "--json").json["base_dn"].lower() == (
        "dc=corp,dc=example"
    )
    syncd("--config", "new/site/syncd.toml", "check", "--strict")
    syncd("--config", "new/site/syncd.toml", "plan")


def test_prompts_on_a_terminal(slapd, tmp_path):
    slapd.add_user("ann")
    with Terminal(["syncd", "init"], tmp_path) as terminal:
        terminal.expect("LDAP URL: ").type(slapd.url.removeprefix("ldaps://") + "\n")
        terminal.expect("Do not take it from this connection").expect("to stop): ").type("absent.pem\n")
        terminal.expect("cannot be read").expect("to stop): ").type(f"{slapd.ca_file}\n")
        terminal.expect("user@domain): ").type(slapd.bind_dn + "\n")
        terminal.expect("Password: ").type(slapd.password + "\n")
        terminal.expect("Found 1 user and 0 groups").expect("syncd sync")
        assert terminal.process.wait(30) == 0
    assert slapd.password not in terminal.screen + Path("syncd.toml").read_text()
    assert Path("ldap-password").stat().st_mode & 0o777 == 0o600
    syncd("plan")


def test_a_piped_password_is_kept(slapd):
    reading, writing = os.pipe()
    os.write(writing, slapd.password.encode())
    os.close(writing)
    syncd("init", *flags(slapd, password_file=f"/dev/fd/{reading}"))
    os.close(reading)
    syncd("plan")


def test_anonymous_and_plaintext(make_slapd):
    server = make_slapd(tls=False, config=["access to * by * read"])
    server.add_user("ann")
    assert "--insecure-plaintext" in syncd("init", "--url", server.plain_url, "--anonymous", code=4).err
    syncd("init", "--url", server.plain_url, "--anonymous", "--insecure-plaintext")
    syncd("sync")
    assert access() == {"ann": {END_USERS}}


def test_a_failure_says_what_to_change_and_writes_nothing(slapd, tmp_path):
    Path("wrong").write_text("not-the-password")
    before = contents(tmp_path)
    for change, code, advice in (
        ({"ca_file": None}, 4, "set --ca-file"),
        ({"ca_file": None}, 4, "Do not take it from this connection"),
        ({"password_file": "wrong"}, 4, "check --bind-dn and the password"),
        ({"password_file": "absent"}, 2, "cannot read the password"),
        ({"password_file": None}, 2, "no terminal"),
        ({"base_dn": f"ou=absent,{slapd.base_dn}"}, 4, "check --base-dn"),
        ({"base_dn": "nonsense"}, 2, "--base-dn: "),
        ({"url": slapd.url.replace("//", "//me:not-the-password@")}, 2, "must hold no user"),
    ):
        said = syncd("init", "site", *flags(slapd, **change), code=code).err
        assert advice in said and "not-the-password" not in said
        assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["syncd.toml", "mappings", "syncd.db", "ldap-password"])
def test_nothing_is_overwritten(name, tmp_path):
    Path(name).write_text("mine")
    assert name in syncd("init", code=2).err
    assert contents(tmp_path) == {tmp_path / name: b"mine"}


def test_a_failed_write_takes_the_earlier_ones_back(tmp_path):
    Path("late").write_text("mine")
    with pytest.raises(FileExistsError):
        write_new({tmp_path / "a/b/first": "new", tmp_path / "late": "new"}, ())
    assert contents(tmp_path) == {tmp_path / "late": b"mine"}


@settings(max_examples=60)
@given(st.text(st.characters(codec="utf-8") | st.sampled_from("'\"\\#{}:\n\r\x85\u2028\xa0’ "), max_size=12))
def test_any_name_stays_text(name):
    escaped = re.sub(r'["+,;<>\\]', r"\\\g<0>", name)
    dns = [f"cn={word} {escaped}x,dc=corp" for word in ("admins", "helpdesk", "auditors", "contractors", "z")]
    groups = [(GroupEntry(dn, dn, normalize(dn), (), ""), 1) for dn in dns]
    files = starter_rules(Probe("openldap", "dc=corp", 1, 0, groups))
    assert set(load_rules(files, standard_document(), None).group_refs) == {normalize(dns[-1])}
    rules = load_rules({file: switched_on(text) for file, text in files.items()}, standard_document(), None)
    assert set(rules.group_refs) == set(map(normalize, dns)) and ("*" in name or not rules.warnings)
    assert tomllib.loads(f"key = {toml_text(name)}") == {"key": name}


def test_the_guide_works_as_written(slapd):
    slapd.add_group("admins", [slapd.add_user("ada")])
    slapd.add_group("sales", [slapd.add_user("ben")])
    guide = (Path(__file__).parents[3] / "docs/getting-started.md").read_text()
    Path("corp-ca.pem").write_bytes(slapd.ca_file.read_bytes())
    Path("ldap-password").touch(0o600)
    Path("ldap-password").write_text(slapd.password)
    script = "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)).replace("\\\n", "")
    for line in script.replace("ldaps://ldap.corp.example", slapd.url).splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "syncd":
            syncd(*arguments)
        else:
            assert os.spawnvp(os.P_WAIT, program, [program, *arguments]) == 0
    assert access() == {"ada": {END_USERS, SUPER_USERS}, "ben": {END_USERS, "Members of sales"}}
