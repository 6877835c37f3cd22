"""Each reason to read everything."""

from datetime import datetime

import pytest
from msgspec.structs import replace

from syncd.directory import delta_read
from syncd.directory.changes.cursor import decode_cursor
from syncd.settings import SourceSettings
from syncd.sync.read.schedule import full_is_due, next_full
from syncd.sync.read.source_state import SourceState, load_state, save_state
from syncd_store.db.database import Store
from tests.syncd.directory.changes.follower import staff


def edit_state(site, change):
    with Store(site.url) as store, store.writing() as db:
        save_state(db, "corp", change(load_state(db, "corp")))


def edit_cursor(site, change):
    edit_state(site, lambda state: replace(state, cursor=change(decode_cursor(state.cursor)).encoded()))


def test_the_store_and_the_settings_can_call_for_one(follower, slapd, wait):
    staff(slapd)
    assert "never been read" in follower.source(slapd).reread()
    assert follower.poll(full=True).complete
    assert "settings" in follower.source(slapd, user_filter="(uid=*)").reread()
    follower.rules("rules: [{name: x, when: {attribute: {l: Oslo}}, rank: 9}]", "more.yaml")
    assert "attributes that the rules need" in follower.reread()
    follower.rules("rules: [{name: x, when: {attribute: {l: Bern}}, rank: 8}]", "more.yaml").catch_up()
    edit_state(follower, lambda state: replace(state, stale=True))
    assert "paused" in follower.reread()
    edit_state(follower, lambda state: replace(state, cursor="{"))
    assert "no cursor" in follower.reread()
    wait(hours=23)
    follower.catch_up()
    wait(hours=2)
    assert "schedule" in follower.reread()


def test_a_cron_line_is_in_its_time_zone():
    source = SourceSettings(full="0 3 * * *", timezone="Asia/Tokyo")
    last = datetime.fromisoformat("2026-03-01T12:00Z").timestamp()
    due = datetime.fromisoformat("2026-03-01T18:00Z").timestamp()
    assert (next_full(source, last), next_full(source, due)) == (due, due + 86400)
    moments = (last - 3600, last, due - 1, due, due + 10**6)
    assert [full_is_due(source, SourceState(full_at=last), now) for now in moments] == [1, 0, 0, 1, 1]


def test_another_server(follower, make_slapd):
    first, second = make_slapd(), make_slapd()
    staff(first)
    staff(second)
    second.modify(second.bind_dn, userPassword=first.password)
    follower.source(first, urls=[first.url, second.url]).follow()
    first.stop()
    assert "another server" in follower.reread()


@pytest.mark.parametrize("written_since", [False, True])
@pytest.mark.parametrize("syncprov", [True, False])
def test_a_restored_server(follower, make_slapd, syncprov, written_since):
    slapd = make_slapd(syncprov=syncprov)
    ann, bob, _ = staff(slapd)
    backup = slapd.backup()
    follower.source(slapd).follow()
    slapd.disable(ann)
    follower.catch_up()
    slapd.restore(backup)
    if written_since:
        slapd.modify(bob, title="Clerk")
    follower.follow()
    follower.assert_current()
    assert follower.active() == {"ann", "bob"}


def test_a_cookie_that_389_rejects(follower, ds389_ou):
    staff(ds389_ou)
    follower.source(ds389_ou).follow()
    edit_cursor(follower, lambda cursor: replace(cursor, cookies=(cursor.cookies[0] + b"000",)))
    assert "result 4096" in follower.reread()


def test_a_cookie_older_than_389s_changelog(follower, ds389_ou, monkeypatch):
    ann, *_ = staff(ds389_ou)
    follower.source(ds389_ou).follow()
    ds389_ou.modify(ann, title="Clerk")
    trimmed = {"firstchangenumber": [b"999999"]}
    monkeypatch.setattr("syncd.directory.changes.feed_syncrepl.read_entry", lambda *_: trimmed)
    assert "changelog" in follower.reread()


def test_update_numbers_that_went_back_or_another_invocation(follower, samba_ou):
    staff(samba_ou)
    follower.source(samba_ou).follow()
    edit_cursor(follower, lambda cursor: replace(cursor, since=cursor.since + 1000))
    assert "gone back" in follower.reread()
    edit_cursor(follower, lambda cursor: replace(cursor, server="another"))
    assert "another server" in follower.reread()


def test_more_changes_than_an_unpaged_search_may_return(follower, make_slapd):
    slapd = make_slapd(unpaged_limit=5)
    people = [slapd.add_user(f"user{number}") for number in range(12)]
    follower.source(slapd, page_size=4).follow()
    slapd.disable(people[0])
    assert follower.catch_up().method == "delta"
    for dn in people[1:]:
        slapd.disable(dn)
    assert "result 4" in follower.reread()
    assert follower.active() == set()


def test_a_mass_move_is_read_twice(follower, make_slapd, monkeypatch, wait):
    slapd = make_slapd(refint=True)
    ann, *_ = staff(slapd)
    follower.source(slapd).follow()
    monkeypatch.setattr(delta_read, "MOST_ENTRIES", 1)
    slapd.rename(ann.partition(",")[2], "staff")
    assert "came, went or moved" in follower.reread()
    assert follower.follow().idle
    wait(hours=1)
    assert "rewritten references" in follower.reread()
    assert follower.follow().idle


@pytest.mark.parametrize(("hidden", "feed"), [("entryCSN", "time"), ("entryCSN,modifyTimestamp", "none")])
def test_stamps_that_the_account_cannot_read(follower, make_slapd, hidden, feed):
    slapd = make_slapd(config=[f"access to attrs={hidden} by * none"])
    ann, *_ = staff(slapd)
    cursor = decode_cursor(follower.source(slapd).follow().cursor)
    assert cursor.feed == feed
    slapd.disable(ann)
    assert follower.follow(sweep=False).complete == (feed == "none")
    assert follower.active() == {"bob"}
