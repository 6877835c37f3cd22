from typing import Annotated, Literal

import pytest

from syncd.settings import SettingsError, load_settings
from syncd.settings.effects import NOTHING, PUSH
from syncd.settings.target_common import TargetSettings
from syncd.settings.targets import TARGET_KINDS
from syncd.settings.values import Duration, Secret, SecretFile, Text, Texts
from syncd.targets import schedule

WIKI = {"kind": "scim", "url": "https://wiki.corp.example/v2", "token_file": "token", "groups": ["Wiki"]}
OAUTH = {"token_url": "https://id.example/token", "client_id": "syncd"}


def load(site, **keys):
    site.configure(
        targets={"wiki": {key: value for key, value in (WIKI | keys).items() if value is not None}}
    )
    return load_settings(site.config).targets["wiki"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "saml"}, "kind: should be 'scim', 'unified-cm', 'postgresql', 'ldap' or 'command'"),
        ({"url": None}, "url: is required"),
        ({"url": "http://wiki.corp.example"}, "url: would send the secret in clear"),
        ({"url": "https://me:hunter2@wiki.corp.example"}, "url: must hold no user or password"),
        ({"url": "https://wiki.corp.example/?key=hunter2"}, "url: should be https://HOST/PATH"),
        ({"token": "hunter2"}, "token: does not belong in this file"),
        ({"groups": []}, "groups: "),
        ({"dialect": "slack"}, "dialect: should be 'standard' or 'aws'"),
        ({"user": "axl"}, 'user: is only for kind = "unified-cm"'),
        ({"compare": 60}, "compare: "),
        ({"remove_stranger": True}, "remove_strangers"),
        ({"rate": "10"}, "rate: should be a number of requests and a unit"),
        ({"parallel": 0}, "parallel: "),
        ({"fields": ["mail"]}, "fields: item 1: should be 'first_name'"),
        ({"initial_fields": ["title"]}, "initial_fields: title is in `fields` too"),
        ({"attributes": {"nick name": "login"}}, "attributes: 'nick name' is not the path"),
        ({"attributes": {"title": "city"}}, "attributes: title already gets the field title"),
        ({"constants": {"Active": True}}, "constants: Active cannot be set here"),
        ({"constants": {"password": "x"}}, "constants: password cannot be set here"),
        ({"oauth": OAUTH}, "oauth: cannot go with token_file"),
        ({"oauth": OAUTH | {"secret": "hunter2"}}, "oauth.secret: is a secret"),
        ({"oauth": OAUTH | {"scopes": "a"}}, "oauth.scopes: unknown key; did you mean scope?"),
        ({"oauth": OAUTH | {"token_url": "http://id.example"}}, "would send the secret in clear"),
    ],
)
def test_a_mistake_is_named_with_its_place(sqlite_site, keys, message):
    with pytest.raises(SettingsError) as raised:
        load(sqlite_site, **keys)
    text = str(raised.value)
    assert "syncd.toml:4: targets.wiki." in text and message in text and "hunter2" not in text


class ForumSettings(TargetSettings):
    """A third kind. It has no url, shares Unified CM's keys, and has other values for SCIM's `dialect`."""

    kind: Annotated[Literal["forum"], PUSH]
    command: Annotated[Texts, PUSH]
    user: Annotated[Text, NOTHING] = "syncd"
    password_file: Annotated[SecretFile | None, NOTHING] = None
    api_key: Annotated[Secret | None, NOTHING] = None
    dialect: Annotated[Literal["old", "new"], PUSH] = "new"
    pause: Annotated[Duration, NOTHING] = 1.0

    @property
    def location(self):
        return self.command[0]


FORUM = {"kind": "forum", "url": None, "token_file": None, "command": ["forum-groups"]}


@pytest.fixture
def third_kind(monkeypatch):
    for name in reversed(list(TARGET_KINDS)[2:]):  # so that they are put back in their order
        monkeypatch.delitem(TARGET_KINDS, name)
    monkeypatch.setitem(TARGET_KINDS, "forum", ForumSettings)


def test_kinds_may_share_a_key(sqlite_site, third_kind, monkeypatch):
    phones = load(sqlite_site, kind="unified-cm", token_file=None, user="axl", password_file="secret")
    assert (phones.user, phones.password_file) == ("axl", sqlite_site.folder / "secret")
    assert load(sqlite_site, dialect="aws").dialect == "aws"
    monkeypatch.setenv("SYNCD_TARGETS__WIKI__PAUSE", "2m")
    forum = load(sqlite_site, **FORUM, password_file="secret", dialect="old")
    assert (forum.user, forum.password_file, forum.dialect) == ("syncd", phones.password_file, "old")
    assert (forum.pause, schedule.address_of(forum)) == (120, "forum forum-groups")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"user": "axl"}, 'user: is only for kind = "unified-cm" or "forum"'),
        ({"command": ["a"]}, 'command: is only for kind = "forum"'),
        ({"kind": "form", "dialect": "old"}, "kind: should be 'scim', 'unified-cm' or 'forum'"),
        (FORUM | {"url": "https://forum.example"}, 'url: is only for kind = "scim" or "unified-cm"'),
        (FORUM | {"command": None}, "command: is required"),
        (FORUM | {"dialect": "aws"}, "dialect: should be 'old' or 'new'"),
        (FORUM | {"api_key": "hunter2"}, "api_key: does not belong in this file"),
        (FORUM | {"pause": 5}, "pause: "),
    ],
)
def test_each_kind_judges_its_own_keys(sqlite_site, third_kind, keys, message):
    with pytest.raises(SettingsError) as raised:
        load(sqlite_site, **keys)
    (problem,) = raised.value.problems
    assert f"targets.wiki.{message}" in problem


def test_an_unknown_kind_hides_no_other_mistake(sqlite_site):
    with pytest.raises(SettingsError) as raised:
        load(sqlite_site, kind="skim", groups=None, dialect="slack")
    keys = {problem.split(": ")[1].removeprefix("targets.wiki.") for problem in raised.value.problems}
    assert keys == {"kind", "groups", "dialect"}


def test_the_token_comes_from_a_file_a_credential_or_the_environment(sqlite_site, monkeypatch, tmp_path):
    with pytest.raises(SettingsError, match="no token: set token_file"):
        load(sqlite_site, token_file=None).secret()
    (sqlite_site.folder / "token").write_text("two\nlines")
    with pytest.raises(SettingsError, match="one word"):
        load(sqlite_site).secret()
    (sqlite_site.folder / "token").write_text("file\n")
    assert load(sqlite_site).secret() == "file"
    (tmp_path / "token").write_text("credential")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    assert load(sqlite_site).secret() == "credential"
    monkeypatch.setenv("SYNCD_TARGETS__WIKI__TOKEN", "variable")
    assert load(sqlite_site).secret() == "variable"


def test_a_client_secret_comes_from_the_same_places(sqlite_site, monkeypatch):
    (sqlite_site.folder / "secret").write_text("file\n")
    keys = {"token_file": None, "oauth": OAUTH | {"secret_file": "secret"}, "rate": "120/min"}
    assert (load(sqlite_site, **keys).secret(), load(sqlite_site, **keys).rate) == ("file", 2)
    monkeypatch.setenv("SYNCD_TARGETS__WIKI__OAUTH__SECRET", "variable")
    assert load(sqlite_site, **keys).secret() == "variable"


def test_mistakes_that_the_settings_alone_do_not_show(office):
    office.hire("ann").configure(groups=["Wiki", "Wikki"])
    assert office.sync()["problems"] == ["'Wikki' in its `groups` names no access group"]
    assert "the target wiki: 'Wikki' in its `groups`" in office.site.run("check", "--strict", code=1).err
    assert "the field badge" in office.configure(attributes={"nickName": "badge"}).site.run("check").err
    assert "the nearest is 'wiki'" in office.site.run("push", "wikki", code=1).err
    office.configure(token_file="missing")
    assert "missing" in office.push(code=4)["error"]
    office.site.configure(targets={})
    assert "name no target" in office.site.run("push", code=2).err
