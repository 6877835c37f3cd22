"""What happens to a store before it is pinned. Only add to it: every release is held against it."""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import syncd
from tests.releases.daemon import watch_daemon
from tests.releases.steps import answer

# The SQL views read the database's clock, which cannot be moved, so what ends must end far ahead of it.
START = datetime(2100, 1, 1, 12, tzinfo=UTC).timestamp()
PASSWORD = "a long enough password"


def live(site):
    """Returns what the daemon showed at the end."""
    shutil.copytree(Path(__file__).with_name("inputs"), site.folder, dirs_exist_ok=True)
    _first_months(site)
    _by_hand(site)
    _undone(site)
    _held(site)
    _signed_in(site)
    return _bad_edit(site)


def _first_months(site):
    _do(site, "sync")
    _remove(site, "corp.ldif", "uid=old,")
    _edit(site, "mappings/rules.yaml", "The first line", "First line")
    _do(site, "sync")
    site.now += 100 * 86400
    with syncd.open_store(site.url) as store:
        for login in set(store.members("Standard CCM End Users")) - {"ida"}:
            assert store.record_sign_in(login)
    _edit(site, "corp.ldif", "uid: kim", "uid: kimberly")
    _do(site, "sync")  # purges old, and disables ida as unused
    site.now += 86400


def _by_hand(site):
    _do(site, "user add boss --rank 1 --field email=boss@corp.example --password", PASSWORD)
    _do(site, "grant boss 'Standard CCM Super Users'")
    _do(site, "grant boss Robots")
    _do(site, "user add robot --application --password", PASSWORD)
    _do(site, "grant robot Robots --as boss")
    _do(site, "user add eve --password", PASSWORD)
    _do(site, "user rank fay 4")
    _do(site, "grant fay Help_Desk --for 8h --reason 'the night shift'")
    _do(site, "grant ada 'Standard CCM Super Users'", code=1)
    _do(site, "user disable kimberly --reason 'on leave'")
    site.secrets["passphrase"] = json.loads(_do(site, "support create vendor --days 1 --json"))["passphrase"]
    _remove(site, "corp.ldif", "uid=gus,")
    _do(site, "sync")  # the guard counts this leaver


def _undone(site):
    _edit(site, "branch.ldif", "title: Clerk", "title: Chief")
    _do(site, "sync")
    export = site.folder / "branch.ldif"
    aside = export.rename(site.folder / "aside")
    _do(site, "sync", code=4)
    aside.rename(export)
    _do(site, "undo --yes")


def _held(site):
    """Two leavers, who pass the limit only with the earlier one; a vanished group; and a weaker role."""
    for name in ("uid=hal,", "uid=jon,", "cn=oncall,"):
        _remove(site, "corp.ldif", name)
    _edit(site, "mappings/rules.yaml", "Phone Web Pages: update", "Phone Web Pages: read")
    _do(site, "sync", code=3)


def _signed_in(site):
    def token(status=200, **form):
        reply = site.http.post("/oauth/token", data=form)
        assert reply.status_code == status, reply.text
        return reply.json()

    used = token(grant_type="password", username="boss", password=PASSWORD)["refresh_token"]
    pair = token(grant_type="refresh_token", refresh_token=used)
    robot = token(grant_type="client_credentials", client_id="robot", client_secret=PASSWORD)
    for _ in range(2):
        token(400, grant_type="password", username="eve", password="wrong")
    answer(site, {"http": "POST /console/sign-in", "data": {"login": "boss", "password": PASSWORD}})
    site.secrets |= {
        "used": used,
        "access": pair["access_token"],
        "refresh": pair["refresh_token"],
        "robot": robot["access_token"],
        "session": site.http.cookies["syncd_session"],
    }


def _bad_edit(site):
    bad = site.folder / "mappings" / "bad.yaml"
    bad.write_text("rulez: []\n")
    site.now += 60
    shown = watch_daemon(site)
    bad.unlink()
    site.now += 60
    return shown


def _do(site, command, stdin="", code=0):
    site.now += 60
    exited, out, err = site.run(command, stdin)
    assert exited == code, f"{command}: exit {exited}\n{out}{err}"
    return out


def _edit(site, name, old, new):
    file = site.folder / name
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def _remove(site, name, start):
    file = site.folder / name
    entries = file.read_text().split("\n\n")
    file.write_text("\n\n".join(entry for entry in entries if not entry.startswith(f"dn: {start}")))
