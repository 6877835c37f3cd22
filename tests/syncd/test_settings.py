import os
import subprocess
import sys
import traceback

import pytest

from syncd.settings import SettingsError, load_settings
from syncd.settings import loading as module

SERVER = """\
[sources.Head-Office]
urls = ["ldaps://dc1.corp.example"]
base_dn = "dc=corp,dc=example"
bind_dn = "svc@corp.example"
"""


@pytest.fixture(autouse=True)
def clean_environment(monkeypatch):
    for name in list(os.environ):
        if name.startswith("SYNCD_") or name == "CREDENTIALS_DIRECTORY":
            monkeypatch.delenv(name)


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "syncd.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "syncd.toml")

    return load


@pytest.fixture
def problems(load, tmp_path):
    def problems(text):
        with pytest.raises(SettingsError) as caught:
            load(text)
        assert "hunter2" not in "".join(traceback.format_exception(caught.value, limit=0))
        return [problem.removeprefix(f"{tmp_path}/syncd.toml:") for problem in caught.value.problems]

    return problems


def test_defaults_and_paths_start_at_the_file(load, tmp_path):
    settings = load(SERVER + 'ca_file = "ca.pem"\nfull = "0 3 * * *"\n[sources.old]\nldif = "a.ldif"')
    source = settings.sources["Head-Office"]
    assert settings.store.url == f"sqlite:///{tmp_path}/syncd.db"
    assert settings.mappings == tmp_path / "mappings"
    assert (source.ca_file, settings.sources["old"].ldif) == (tmp_path / "ca.pem", tmp_path / "a.ldif")
    assert (settings.retention, settings.guard.window, source.deadline) == (30 * 86400, 3600, 1800)
    assert (source.full, settings.sources["old"].full, source.retention) == ("0 3 * * *", 86400, None)


def test_search_order(tmp_path, monkeypatch):
    files = [tmp_path / name for name in ("flag.toml", "variable.toml", "syncd.toml", "etc.toml")]
    for file in files:
        file.write_text('retention = "1d"')
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(module, "SEARCH_PATH", (module.SEARCH_PATH[0], files[3]))
    monkeypatch.setenv("SYNCD_CONFIG", "variable.toml")
    assert [load_settings(files[0]).path, load_settings(None).path] == files[:2]
    files[1].unlink()
    with pytest.raises(SettingsError, match="named by SYNCD_CONFIG"):
        load_settings(None)
    monkeypatch.delenv("SYNCD_CONFIG")
    for file in files[2:]:
        assert load_settings(None).path == file
        file.unlink()
    with pytest.raises(SettingsError, match="no settings file"):
        load_settings(None)


def test_the_environment_overrides_the_file(load, monkeypatch, tmp_path):
    for name, value in {
        "SOURCES__HEAD_OFFICE__PASSWORD": '["hunter2"]',
        "SOURCES__HEAD_OFFICE__URLS": '["ldap://a", "ldap://b:1389"]',
        "SOURCES__HEAD_OFFICE__USER_BASES": "ou=a,dc=corp,dc=example",
        "STORE__URL": "postgres://syncd:hunter2@db/syncd",
        "GUARD__ENABLED": "false",
        "RETENTION": "7d",
        "PATH": "/elsewhere",
        "PORT": "tcp://service:80",
    }.items():
        monkeypatch.setenv(f"SYNCD_{name}", value)
    settings = load(SERVER + "[guard]\nmax_count = 7")
    (source,) = settings.sources.values()
    assert source.bind_password() == '["hunter2"]'
    assert (source.urls, source.user_bases) == (["ldap://a", "ldap://b:1389"], ["ou=a,dc=corp,dc=example"])
    assert (settings.guard.enabled, settings.guard.max_count, settings.retention) == (False, 7, 604800)
    assert (settings.store.url, settings.path.parent) == ("postgresql://syncd:hunter2@db/syncd", tmp_path)
    assert "hunter2" not in repr(settings) + str(settings)


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("SYNCD_STORE_URL", "postgresql://a:hunter2@db", "did you mean SYNCD_STORE__URL"),
        ("SYNCD_STORE", "postgresql://a:hunter2@db", "should be a table"),
        ("SYNCD_GUARD__MAX_COUNT", "many", "whole number"),
        ("SYNCD_SOURCES__HEAD_OFFICE__PASWORD", "hunter2", "did you mean password"),
        ("SYNCD_SOURCES__HEAD_OFFICE__URLS", "[hunter2", "JSON list"),
    ],
)
def test_a_mistake_in_the_environment_names_the_variable(problems, monkeypatch, name, value, words):
    monkeypatch.setenv(name, value)
    (problem,) = problems(SERVER)
    assert problem.startswith(f"environment variable {name}: ")
    assert words in problem


def test_all_mistakes_come_at_once_with_their_lines(problems):
    found = problems(
        "retention = 30\n"
        '[store]\nurl = "mysql://root:hunter2@db"\n'
        '[sources.corp]\nurls = [\n  "ldaps://a",  # ]\n  "ldaps://u:hunter2@b",\n]\n'
        'base_db = "dc=x"\npassword = "hunter2"\n'
        "[guard]\nprivileged_rank = 10\n"
    )
    assert [problem.split(": ")[:2] for problem in found] == [
        ["1", "retention"],
        ["3", "store.url"],
        ["4", "sources.corp.base_dn"],
        ["4", "sources.corp.bind_dn"],
        ["5", "sources.corp.urls"],
        ["9", "sources.corp.base_db"],
        ["10", "sources.corp.password"],
        ["12", "guard.privileged_rank"],
    ]
    assert "item 2" in found[4]
    assert "did you mean base_dn" in found[5]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("ca_file = “hunter2”", "curly quotes"),
        ('ca_file\u00a0= "a"', "non-breaking"),
        (r'user_bases = ["ou=a\, b"]', "single quotes"),
        (r'password_file = "keys\token"', "single quotes"),
        ('base_dn = "dc=again"', "defined twice"),
        ("password = hunter2", "go in quotes"),
        ("poll = 5s", "go in quotes"),
        ('password = "hunter2', "not closed"),
        ('POLL = "5s"', "did you mean poll"),
        ('mappings = "rules"', "top of the file"),
        ("max_count = 1", "under [guard]"),
        ('name = "other"', "unknown key"),
        ('poll = "0s"', "greater than 0"),
        ("page_size = true", "should be a number"),
        ('kind = "ad"', "active-directory"),
        ('user_filter = "(uid=a"', "position 7"),
        ('group_bases = ["groups"]', "item 1"),
        ('login_attribute = "user name"', "not an attribute name"),
        ('full = "61 * * * *"', "bad minute"),
        ('full = "daily"', "cron line"),
        ('timezone = "Mars/Olympus"', "time zone"),
        ("anonymous = true", "together with bind_dn"),
        ('[sources.LOCAL]\nldif = "a"', "reserved"),
        ('[sources.head_office]\nldif = "a"', "share their environment"),
        ("[sources.empty]", "exactly one of"),
    ],
)
def test_a_slip_is_named_with_its_line(problems, line, words):
    (problem,) = problems(f"{SERVER}{line}\n")
    assert problem.startswith("5: ")
    assert words in problem


def test_several_syntax_slips_come_at_once(problems):
    assert [problem[:2] for problem in problems("mappings = “a”\n\nretention = 3d\n")] == ["1:", "3:"]


def test_an_empty_file_is_refused(problems):
    assert problems("\n") == ["1: the file holds no settings"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_read_the_same(load, encoding):
    assert load(SERVER.replace("\n", "\r\n").replace(" = ", "\t=\t"), encoding) == load(SERVER)


@pytest.mark.parametrize(
    "saved", [b" p w ", b" p w \n", b"\xef\xbb\xbf p w \r\n", " p w \r\n".encode("utf-16")]
)
def test_a_password_file_is_read_only_when_asked_for(load, tmp_path, saved):
    source = load(SERVER + 'password_file = "secret"').sources["Head-Office"]
    with pytest.raises(SettingsError, match="no such file"):
        source.bind_password()
    (tmp_path / "secret").write_bytes(saved)
    assert source.bind_password() == " p w "
    (tmp_path / "secret").write_bytes(b"\r\n")
    with pytest.raises(SettingsError, match="is empty"):
        source.bind_password()


def test_a_systemd_credential_beats_the_file(load, tmp_path, monkeypatch):
    (folder := tmp_path / "credentials").mkdir()
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder))
    (tmp_path / "secret").write_text("from the file")
    named = load(SERVER + 'password_file = "secret"').sources["Head-Office"]
    unnamed = load(SERVER).sources["Head-Office"]
    assert named.bind_password() == "from the file"
    with pytest.raises(SettingsError, match="SYNCD_SOURCES__HEAD_OFFICE__PASSWORD"):
        unnamed.bind_password()
    (folder / "secret").write_text("one")
    (folder / "Head-Office-password").write_text("two")
    assert (named.bind_password(), unnamed.bind_password()) == ("one", "two")


def test_importing_loads_nothing_heavy():
    code = "import sys, syncd.settings; print({'ldap3', 'sqlalchemy', 'cronsim', 'yaml'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_webhook_url_is_kept_like_a_password(problems, load, monkeypatch):
    (problem,) = problems('[webhook]\nurl = "https://chat.example/hunter2"')
    assert problem.startswith("2: webhook.url: is a secret") and "url_file or SYNCD_WEBHOOK__URL" in problem
    monkeypatch.setenv("SYNCD_WEBHOOK__URL", "https://chat.example:8443/hunter2?a=b")
    settings = load(SERVER)
    assert settings.webhook.address().endswith("/hunter2?a=b") and "hunter2" not in repr(settings)


@pytest.mark.parametrize("url", ["file:///hunter2", "https://a:hunter2@chat.example/", "https://a/hunter2 é"])
def test_an_unusable_webhook_url_is_not_repeated(load, monkeypatch, url):
    monkeypatch.setenv("SYNCD_WEBHOOK__URL", url)
    with pytest.raises(SettingsError, match="the URL should be") as caught:
        load(SERVER).webhook.address()
    assert "hunter2" not in str(caught.value)


def test_one_credential_never_serves_two_password_files(tmp_path, monkeypatch):
    config = tmp_path / "syncd.toml"
    config.write_text("".join(f'[sources.{n}]\nldif = "x"\npassword_file = "{n}/secret"\n' for n in "ab"))
    assert len(load_settings(config).sources) == 2
    (tmp_path / "secret").write_text("hunter2")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(tmp_path))
    with pytest.raises(SettingsError, match="the credential secret could be this file or"):
        load_settings(config)


@pytest.mark.parametrize("key", ["extra_attributes", "login_attribute", "id_attribute", "activity_attribute"])
def test_no_setting_can_ask_for_a_password(tmp_path, key):
    config = tmp_path / "syncd.toml"
    config.write_text(f'[sources.corp]\nldif = "x"\n{key} = "userPassword"\n')
    with pytest.raises(SettingsError, match="holds a password or a key"):
        load_settings(config)
