"""What happens to a store before it is pinned. Only add to it: every release is held against it."""

import json
import shutil
from datetime import UTC, datetime
from pathlib import Path

import syncd
from tests.releases.daemon import watch_daemon
from tests.releases.edits import do, edit, remove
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
    do(site, "sync")
    remove(site, "corp.ldif", "uid=old,")
    edit(site, "mappings/rules.yaml", "The first line", "First line")
    do(site, "sync")
    site.now += 100 * 86400
    with syncd.open_store(site.url) as store:
        for login in set(store.members("Standard CCM End Users")) - {"ida"}:
            assert store.record_sign_in(login)
    edit(site, "corp.ldif", "uid: kim", "uid: kimberly")
    do(site, "sync")  # purges old, and disables ida as unused
    site.now += 86400


def _by_hand(site):
    do(site, "user add boss --rank 1 --field email=boss@corp.example --password", PASSWORD)
    do(site, "grant boss 'Standard CCM Super Users'")
    do(site, "grant boss Robots")
    do(site, "user add robot --application --password", PASSWORD)
    do(site, "grant robot Robots --as boss")
    do(site, "user add eve --password", PASSWORD)
    do(site, "user rank fay 4")
    do(site, "grant fay Help_Desk --for 8h --reason 'the night shift'")
    do(site, "grant ada 'Standard CCM Super Users'", code=1)
    do(site, "user disable kimberly --reason 'on leave'")
    site.secrets["passphrase"] = json.loads(do(site, "support create vendor --days 1 --json"))["passphrase"]
    remove(site, "corp.ldif", "uid=gus,")
    do(site, "sync")  # the guard counts this leaver


def _undone(site):
    edit(site, "branch.ldif", "title: Clerk", "title: Chief")
    do(site, "sync")
    export = site.folder / "branch.ldif"
    aside = export.rename(site.folder / "aside")
    do(site, "sync", code=4)
    aside.rename(export)
    do(site, "undo --yes")


def _held(site):
    """Two leavers, who pass the limit only with the earlier one; a vanished group; and a weaker role."""
    for name in ("uid=hal,", "uid=jon,", "cn=oncall,"):
        remove(site, "corp.ldif", name)
    edit(site, "mappings/rules.yaml", "Phone Web Pages: update", "Phone Web Pages: read")
    do(site, "sync", code=3)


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
