"""Servers that refuse paging or a way to read changes."""

import pytest

from syncd.directory.changes.cursor import decode_cursor
from tests.servers.proxy import ALWAYS
from tests.servers.wire import PAGED_RESULTS
from tests.syncd.directory.reading import add_users, read


def feed(result):
    return decode_cursor(result.cursor).feed


def finding(site, check, code=0):
    (found,) = (c for c in site.json("doctor", code=code)["checks"] if c["check"] == check)
    return found["status"], found["message"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, "time"), ({"session_log": 0}, "time"), ({"config": "overlay glue"}, "sync")],
)
def test_a_glued_database(follower, make_slapd, options, expected):
    slapd = make_slapd(subordinate="branch", **options)
    ann, bob = slapd.add_user("ann"), slapd.add_user("bob", ou="branch")
    first = follower.source(slapd, attempts=1).follow()
    assert feed(first) == expected
    assert ["overlay glue" in warning for warning in first.warnings] == [True] * (expected == "time")
    slapd.modify(ann, title="Clerk")
    slapd.disable(bob)
    follower.catch_up(sweep=False)
    assert follower.active() == {"ann"}
    again = follower.poll(full=True)
    assert (feed(again), again.warnings) == (expected, [])


def test_a_glued_database_is_noticed_while_the_server_is_written_to(follower, make_slapd):
    slapd = make_slapd(subordinate="branch")
    ann, titles = slapd.add_user("ann"), iter(range(1000))
    slapd.add_user("bob", ou="branch")
    busy = follower.source(slapd).poll(lambda *_: slapd.modify(ann, title=next(titles)))
    assert feed(busy) == "time"


@pytest.mark.parametrize("code", [53, 0], ids=["refused", "finds nothing"])
def test_a_server_that_cannot_compare_times_is_read_whole(follower, make_slapd, make_proxy, code):
    slapd = make_slapd(syncprov=False)
    ann, proxy = slapd.add_user("ann"), make_proxy(slapd)
    proxy.fail_search(code, where=lambda request: ">=" in request.filter, times=ALWAYS)
    assert "every sync reads everything" in "".join(follower.source(proxy).follow().warnings)
    slapd.disable(ann)
    second = follower.follow()
    assert (second.complete, second.warnings, follower.active()) == (True, [], set())
    assert finding(follower, "deltas")[0] == "warning"
    proxy.heal()
    assert feed(follower.follow()) == "time"
    proxy.fail_search(53, where=lambda request: ">=" in request.filter, times=ALWAYS)
    assert "result 53" in "".join(follower.follow().warnings)


def test_a_server_that_refuses_paging_is_read_without(follower, make_slapd):
    slapd = make_slapd(paging=False, unpaged_limit=8)
    first, *_ = add_users(slapd, 3)
    said = follower.source(slapd).sync()
    assert "refuses paged searches" in said.out + said.err
    slapd.delete(first)
    follower.catch_up()
    assert follower.poll(full=True).warnings == []
    assert finding(follower, "paging")[0] == "warning"

    for number in range(8):
        slapd.add_user(f"joiner{number}")
    before = follower.snapshot()
    for page_size in (1000, 0):
        assert (
            "raise the size limit" in follower.source(slapd, page_size=page_size).sync("--full", code=4).err
        )
    assert follower.snapshot() == before


def test_the_settings_force_a_fallback_at_once_and_without_a_warning(follower, slapd, make_proxy):
    slapd.add_user("ann")
    proxy = make_proxy(slapd)
    for deltas, expected in (("auto", "sync"), ("timestamps", "time"), ("off", "none"), ("auto", "sync")):
        result = follower.source(proxy, deltas=deltas, page_size=0).follow()
        assert (result.complete, feed(result), result.warnings) == (True, expected, [])
        assert follower.follow().complete == (deltas == "off")
    assert proxy.searches and not any(PAGED_RESULTS in request.controls for request in proxy.searches)
    assert "deltas" in follower.source(proxy, deltas="never").sync(code=2).err


def test_timestamps_on_active_directory(follower, samba_ou):
    ann = samba_ou.add_user("ann")
    assert feed(follower.source(samba_ou, deltas="timestamps").follow()) == "time"
    samba_ou.add_group("helpdesk", [samba_ou.add_user("bob")])
    samba_ou.disable(ann)
    follower.catch_up(sweep=False)
    assert follower.active() == follower.members("Help_Desk") == {"bob"}


def test_an_evicted_cookie_starts_the_read_again(slapd, make_proxy):
    add_users(slapd, 5)
    proxy = make_proxy(slapd)
    fault = proxy.fail_search(12, where=lambda request: request.cookie and "uid" in request.attributes)
    assert len(read(proxy, page_size=2, attempts=2).users) == 5
    assert (fault.struck, proxy.connections) == (1, 2)


def slapd_like_apacheds(make_slapd):
    """An entry shows no modifyTimestamp until it is given a description."""
    unedited = "access to filter=(!(description=*)) attrs=modifyTimestamp by * none"
    # An OU that has just been made brings a sweep, which would find the joiner in any case.
    ous = "access to filter=(|(ou=*)(dc=*)) attrs=createTimestamp by * none"
    return make_slapd(syncprov=False, config=[unedited, ous])


def test_entries_with_no_modify_timestamp_arrive_by_delta(follower, make_slapd):
    slapd = slapd_like_apacheds(make_slapd)
    ann, bob = slapd.add_user("ann"), slapd.add_user("bob", description="edited")
    admins = slapd.add_group("admins", [ann])
    # Until one group shows it, the attribute may just as well be hidden.
    assert "no group shows modifyTimestamp" in "".join(
        follower.source(slapd, kind="generic").follow().warnings
    )
    slapd.modify(admins, description="edited")
    assert feed(follower.follow()) == "time"

    slapd.add_group("helpdesk", [slapd.add_user("cy")])
    slapd.disable(bob)
    assert follower.catch_up(sweep=False).method == "delta"
    assert (follower.active(), follower.members("Help_Desk")) == ({"ann", "cy"}, {"cy"})


def test_create_timestamp_is_searched_only_where_it_is_needed_and_allowed(follower, make_slapd, make_proxy):
    slapd = make_slapd(syncprov=False)
    ann, proxy = slapd.add_user("ann"), make_proxy(slapd)
    follower.source(proxy).follow()
    assert not any("createtimestamp" in request.filter for request in proxy.searches)

    fault = proxy.fail_search(53, where=lambda request: "createtimestamp" in request.filter, times=ALWAYS)
    first = follower.source(proxy, kind="generic").follow()
    assert (feed(first), first.warnings) == ("time", []) and fault.struck
    slapd.disable(ann)
    assert not follower.follow(sweep=False).complete and follower.active() == set()
