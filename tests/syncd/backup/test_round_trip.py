"""What a backup keeps, and what a restore does with it."""

import time
from contextlib import ExitStack
from random import Random

import pytest

from syncd import open_store
from syncd_store.auth import tokens
from syncd_store.db.database import Store
from tests.releases.installation import connected
from tests.site import USER_PAGES, Site
from tests.syncd.backup.stores import PASSWORD, backed_up, every_row, staffed, unused
from tests.syncd.daemon.running import QUICK
from tests.syncd.sync.histories import History


def live(site, company, random):
    history = History(random, company, site)
    site.configure(guard={"max_count": 1}).sync()
    site.run("user", "add", "pat", "--field", "title=Å\\N'", "--password", stdin=PASSWORD)
    for _ in range(5):
        history.step()
        if site.sync(code=None).code == 3 and random.random() < 0.5:
            site.run("approve", "--yes")
        verb, login = random.choice(["grant", "deny"]), random.choice(sorted(site.users()))
        site.run(verb, login, f"G{random.randrange(4)}", "--for", "8h", code=None)
        if random.random() < 0.2:
            site.run("undo", "--yes")
            site.run("resume")
    return site.sync(code=None).code


@pytest.mark.seeds(0)
def test_all_four_directions_keep_everything(seed, postgres, postgres_template, company, tmp_path):
    with ExitStack() as stack:
        first, second = (
            stack.enter_context(postgres.database(options))
            for options in ("", f"TEMPLATE {postgres_template}")
        )
        a, b, c = (f"sqlite:///{tmp_path / name}.db" for name in "abc")
        site = Site(tmp_path / "site", a)
        code = live(site, company, Random(seed))
        for step, url in enumerate([b, first, second, c]):
            before, export, audit = every_row(site), site.json("export"), site.json("audit")
            file = backed_up(site, f"{step}.backup")
            site.url = url
            run = site.configure(store={"url": url}).json("store", "restore", file)["run"]

            after = every_row(site)
            for table in ("runs", "audit"):
                after[table].remove(max(after[table]))
            # The restore notes that no source has been read since. A hold keeps the note of an earlier one.
            after["state"].remove(("read since restore", "[]"))
            before["state"] = [row for row in before["state"] if row[0] != "read since restore"]
            assert after == before
            newest, *earlier = site.json("audit")
            assert (newest["run"], newest["action"], newest["subject"]) == (run["id"], "restore", file.name)
            assert earlier == audit
            assert site.json("sync", code=code)["run"] is None
            assert site.json("export") == export
        assert before["credentials"]


def test_a_restore_over_a_store_that_went_on(site, company):
    staffed(site, company).run("user", "add", "pat")
    with Store(site.url) as store, store.writing() as db:
        tokens.issue(db, "secret", 1, "session", "console", "family", time.time(), 3600)
    file, export = backed_up(site), site.json("export")
    site.run("revoke", "cy", "Help_Desk")
    site.run("user", "add", "late")
    company.disable(next(dn for dn in company.entries if dn.startswith("uid=ann")))
    site.sync()
    before = every_row(site)

    with open_store(site.url, max_staleness=0) as reader:
        assert not reader.can("cy", "update", *USER_PAGES)
        asked = unused(site).run("store", "restore", file, stdin="n\n", code=1).out
        assert "LOST: 2 edits by hand" in asked
        assert "-Help_Desk" in asked
        unused(site).run("store", "restore", file, "--json", code=2)
        assert every_row(site) == before
        lost = unused(site).json("store", "restore", file, "--yes")["lost"]
        assert reader.can("cy", "update", *USER_PAGES)

    assert [record["subject"] for record in lost] == ["cy", "late"]
    assert site.json("export") == export
    assert site.rows("tokens") == []
    site.run("user", "add", "later")
    after = every_row(site)
    for table, added in (("users", 1), ("runs", 2), ("audit", 2)):
        assert sorted(after[table])[-added][0] > max(before[table])[0]
    site.sync()
    assert site.members("Help_Desk") == {"cy"}


def test_ids_of_deleted_rows_stay_used_in_a_new_store(site, company, tmp_path):
    last = max(run.id for run in staffed(site, company).rows("runs"))
    with Store(site.url) as store, store.writing() as db:
        db.exec_driver_sql(f"DELETE FROM runs WHERE id = {last}")
    new = Site(tmp_path / "new", f"sqlite:///{tmp_path / 'new.db'}")
    assert new.json("store", "restore", backed_up(site))["run"]["id"] == last + 1


def test_a_hold_is_approved_after_a_restore_and_the_cursor_goes_on(sqlite_site, slapd):
    site = sqlite_site.source(slapd, **QUICK).configure(guard={"max_count": 0})
    ann, bob = map(slapd.add_user, ("ann", "bob"))
    slapd.add_group("helpdesk", [ann])
    slapd.add_group("admins", [bob])
    site.sync()
    slapd.disable(ann)
    site.sync(code=3)
    file = backed_up(site)
    site.run("approve", "--yes")
    slapd.add_user("cy")
    site.sync()

    site.run("store", "restore", file, "--yes")
    assert site.active() == {"ann", "bob"}
    site.sync(code=3)
    site.run("approve", "--yes")
    assert site.active() == {"bob", "cy"}


def test_rights_and_views_of_others_stay(postgres_url, company, tmp_path):
    site = staffed(Site(tmp_path / "site", postgres_url), company)
    with connected(postgres_url) as db:
        db.execute("GRANT SELECT ON syncd_users, syncd_memberships TO PUBLIC")
        db.execute("CREATE VIEW logins AS SELECT login FROM syncd_users")
        db.execute("CREATE TABLE notes AS SELECT 'before' AS note")
        file = backed_up(site)
        db.execute("UPDATE notes SET note = 'after'")
        site.run("user", "add", "late")
        db.execute("BEGIN ISOLATION LEVEL REPEATABLE READ")
        assert db.execute("SELECT note FROM notes").fetchone() == ("after",)
        unused(site).run("store", "restore", file, "--yes")
        assert db.execute("SELECT count(*) FROM logins").fetchone() == (4,)  # its snapshot is not emptied
        db.execute("COMMIT")
        assert db.execute("SELECT count(*), min(note) FROM logins, notes").fetchone() == (3, "after")
        for view in ("syncd_users", "syncd_memberships"):
            assert db.execute(f"SELECT has_table_privilege('public', '{view}', 'SELECT')").fetchone()[0]


def test_a_reader_notices_a_restore_that_repeats_a_run_s_id(postgres_url, company, tmp_path):
    site = staffed(Site(tmp_path / "site", postgres_url), company)
    file = backed_up(site)
    site.run("revoke", "cy", "Help_Desk")
    last = site.json("runs")[0]["id"]
    with open_store(site.url, max_staleness=0) as reader, connected(postgres_url) as db:
        assert not reader.can("cy", "update", *USER_PAGES)
        db.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        assert unused(site).json("store", "restore", file)["run"]["id"] == last
        assert reader.can("cy", "update", *USER_PAGES)
