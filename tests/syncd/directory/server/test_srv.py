"""Finding servers by DNS SRV records."""

from collections import Counter
from pathlib import Path

import pytest

from syncd.directory.model.records import DirectoryError
from syncd.directory.password_check import binds_as
from syncd.directory.protocol import connection
from syncd.directory.server.srv import server_urls
from syncd.settings import SettingsError, SourceSettings, load_settings
from tests.servers.certificates import authority
from tests.site import Site
from tests.syncd.directory.reading import logins, read
from tests.syncd.setup.shell import flags, syncd

pytestmark = pytest.mark.usefixtures("nameserver")
NAME = "_ldap._tcp.corp.example"
SRV = {"urls": None, "srv": "corp.example"}


def hosts(name="corp", srv="corp.example"):
    return [url.split("//")[1].split(".")[0] for url in server_urls(SourceSettings(name=name, srv=srv))]


@pytest.fixture
def dc1(make_slapd):
    slapd = make_slapd(certificate=authority().issue("dc1.corp.example", "dc1.evilcorp.example"))
    slapd.add_user("ann", userPassword="right")
    return slapd


def test_priority_then_weight_and_always_the_same(nameserver):
    records = ["1 999 389 last", "0 0 389 spare", "0 75 389 big", "0 25 389 small"]
    nameserver.records[NAME] = [f"{record}.corp.example." for record in records]
    order = hosts()
    assert order[2:] == ["spare", "last"]
    assert all(hosts() == order for _ in range(10))
    nameserver.records[NAME].append("0 50 389 new.corp.example.")
    assert [host for host in hosts() if host != "new"] == order

    nameserver.records[NAME].pop()
    nameserver.ttl = 600
    nameserver.questions.clear()
    assert 700 < Counter(hosts(f"source{number}")[0] for number in range(1000))["big"] < 800
    assert nameserver.questions == [NAME]


def test_when_dns_has_no_answer(nameserver):
    for lines, words in [([], "no SRV record"), (["0 0 0 ."], "no LDAP server")]:
        nameserver.records[NAME] = lines
        with pytest.raises(DirectoryError, match=words):
            hosts()
    nameserver.records[NAME], nameserver.failing = ["0 0 389 dc1.corp.example."], True
    with pytest.raises(DirectoryError, match="check this machine's DNS servers"):
        hosts()
    for nameserver.failing in (False, True):  # the last answer outlasts an outage
        assert hosts() == ["dc1"]


def test_syncs_doctor_and_sign_ins(nameserver, dc1, tmp_path):
    port = dc1.plain_port
    nameserver.records[NAME] = [
        f"{n} 0 {port} {host}.example." for n, host in enumerate(("dc1.evilcorp", "dc0.corp", "dc1.corp"))
    ]
    site = Site(tmp_path, f"sqlite:///{tmp_path}/syncd.db").source(dc1, **SRV)
    site.sync()
    assert site.active() == {"ann"}
    assert site.json("status")["sources"][0]["server"] == f"ldap://dc1.corp.example:{port}"

    checks = site.json("doctor", code=1)["checks"]
    (failed,) = (check["message"] for check in checks if check["status"] == "failed")
    assert "certificate is not for dc0.corp.example" in failed
    assert [(c["status"], "evilcorp" in c["message"]) for c in checks if c["check"] == "srv"] == [
        ("ok", False),
        ("warning", True),
    ]

    source, (ann,) = load_settings(site.config).sources["corp"], read(dc1, **SRV).users
    assert [binds_as(source, ann.dn, ann.id, password) for password in ("right", "wrong")] == [True, False]

    site_name = "_ldaps._tcp.Paris._sites.corp.example"
    nameserver.records[site_name.lower()] = [f"0 0 {dc1.port} DC1.corp.example."]
    assert logins(read(dc1, urls=None, srv=site_name)) == ["ann"]

    nameserver.records.clear()
    assert "no SRV record" in site.sync(code=4).err and "no SRV record" in site.run("doctor", code=1).out
    assert site.active() == {"ann"}


def test_names_with_underscores_are_used(nameserver, slapd, make_proxy):
    slapd.add_user("ann")
    proxy, name = make_proxy(slapd, ldaps=True, name="dc_01.corp.example"), "_ldaps._tcp.corp.example"
    nameserver.records[name] = [
        f"0 0 {slapd.port} dc_00.corp.example.",  # slapd's GnuTLS hangs up on such a name
        f"1 0 {proxy.url.rpartition(':')[2]} DC_01.corp.example.",
    ]
    assert logins(read(slapd, urls=None, srv=name)) == ["ann"] and proxy.searches

    for name in ("_ldap._tcp.my_corp.example", "_ldap._tcp.new_york._sites.my_corp.example"):
        nameserver.records[name] = ["0 0 389 dc_02.my_corp.example.", "0 0 389 dc_03.not_my_corp.example."]
        assert hosts(srv=name) == hosts(srv="my_corp.example") == ["dc_02"]


@pytest.mark.parametrize(
    "host", ["dc1.evilcorp.example.", "evil.example/.corp.example.", r"evil\.corp.example."]
)
def test_a_host_outside_the_domain_is_never_used(nameserver, host):
    nameserver.records[NAME] = [f"0 0 389 {host}"]
    with pytest.raises(DirectoryError, match=r"only hosts outside corp\.example"):
        hosts()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('srv = "ldaps://corp.example"', "srv: should be a domain"),
        ('srv = "127.0.0.1"', "srv: should be a domain"),
        ('srv = "corp.example"', "base_dn: is required with srv"),
        ('srv = "corp.example"\nurls = ["ldap://dc1"]', "exactly one of"),
    ],
)
def test_mistakes_in_the_settings(tmp_path, keys, words):
    (tmp_path / "syncd.toml").write_text(f"[sources.corp]\n{keys}")
    with pytest.raises(SettingsError, match=words):
        load_settings(tmp_path / "syncd.toml")


def test_init_takes_a_bare_domain_or_host(nameserver, dc1, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nameserver.records[NAME] = [f"0 0 {dc1.plain_port} dc1.corp.example."]
    syncd("init", *flags(dc1, url="corp.example"))
    assert '\nsrv = "corp.example"\n' in Path("syncd.toml").read_text()
    assert "ann" in syncd("plan", "--detail").out

    monkeypatch.setitem(connection._PORTS, "ldaps", dc1.port)
    for folder in ("no records", "records that lead nowhere"):
        syncd("init", folder, *flags(dc1, url="dc1.corp.example"))
        assert 'urls = ["ldaps://dc1.corp.example"]' in Path(folder, "syncd.toml").read_text()
        nameserver.records["_ldap._tcp.dc1.corp.example"] = [f"0 0 {dc1.plain_port} old.dc1.corp.example."]
