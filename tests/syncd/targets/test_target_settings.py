import pytest

from syncd.settings import SettingsError, load_settings

WIKI = {"kind": "scim", "url": "https://wiki.corp.example/v2", "token_file": "token", "groups": ["Wiki"]}


def load(site, **keys):
    site.configure(
        targets={"wiki": {key: value for key, value in (WIKI | keys).items() if value is not None}}
    )
    return load_settings(site.config).targets["wiki"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"kind": "ldap"}, "kind: should be 'scim' or 'unified-cm'"),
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
    ],
)
def test_a_mistake_is_named_with_its_place(sqlite_site, keys, message):
    with pytest.raises(SettingsError) as raised:
        load(sqlite_site, **keys)
    text = str(raised.value)
    assert "syncd.toml:4: targets.wiki." in text and message in text and "hunter2" not in text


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


def test_mistakes_that_the_settings_alone_do_not_show(office):
    office.hire("ann").configure(groups=["Wiki", "Wikki"])
    assert office.sync()["problems"] == ["'Wikki' in its `groups` names no access group"]
    assert "the target wiki: 'Wikki' in its `groups`" in office.site.run("check", "--strict", code=1).err
    assert "the nearest is 'wiki'" in office.site.run("push", "wikki", code=1).err
    office.configure(token_file="missing")
    assert "missing" in office.push(code=4)["error"]
    office.site.configure(targets={})
    assert "name no target" in office.site.run("push", code=2).err
