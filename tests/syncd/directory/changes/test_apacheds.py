"""An ordinary life on a real ApacheDS."""

import time

import ldap3

from tests.site import SUPER_USERS


def troubles(site):
    return {c["check"]: c["message"] for c in site.json("doctor")["checks"] if c["status"] != "ok"}


def test_an_ordinary_life(follower, apacheds):
    server, site = apacheds, follower.source(apacheds, page_size=2)
    ann, bob, cy = (server.add_user(login, userPassword=server.password) for login in ("ann", "bob", "cy"))
    dee = server.add_user("dee", employeeType="Contract")
    helpdesk, admins = server.add_group("helpdesk", [ann]), server.add_group("admins", [bob, dee])
    assert server.values(ann, "modifyTimestamp") == []

    first = site.follow()
    assert first.kind == "generic" and "no user shows modifyTimestamp" in "".join(first.warnings)
    assert (site.members("Help_Desk"), site.members(SUPER_USERS)) == ({"ann"}, {"bob"})
    assert set(troubles(site)) == {"certificate", "state", "deltas"}
    server.modify(cy, title="Clerk")
    server.add_member(helpdesk, cy)
    site.reread(sweep=False)
    # While the OUs are new, each poll sweeps, and would find a joiner in any case.
    deadline = time.monotonic() + 30
    while site.follow(sweep=False).method != "delta":
        assert time.monotonic() < deadline

    eve = server.add_user("eve")
    assert site.catch_up(sweep=False).method == "delta" and "eve" in site.active()

    server.modify(ann, title="Lead")
    server.add_member(admins, eve)
    server.remove_member(helpdesk, cy)
    site.catch_up(sweep=False)
    assert site.users()["ann"]["attributes"]["title"] == "Lead"
    assert (site.members("Help_Desk"), site.members(SUPER_USERS)) == ({"ann"}, {"bob", "eve"})

    server.modify(helpdesk, member=server.rename(ann, "anna"))
    site.catch_up(sweep=False)
    assert site.members("Help_Desk") == {"anna"} and "ann" not in site.users()

    server.disable(cy)
    site.catch_up(sweep=False)
    assert site.active() == {"anna", "bob", "dee", "eve"}
    assert set(troubles(site)) == {"certificate"}
    server.enable(cy)
    site.catch_up(sweep=False)
    assert "cy" in site.active()

    server.delete(eve)
    site.catch_up()
    assert site.users()["eve"]["reason"] == "left the directory"

    # Its default policy makes the lockout after five wrong passwords a permanent lock, and moves no stamp.
    stamp = server.values(cy, "modifyTimestamp")
    for _ in range(5):
        with ldap3.Connection(server.url) as connection:
            assert not connection.rebind(cy, "mistyped")
    assert server.values(cy, "modifyTimestamp") == stamp
    site.sync("--full")
    assert "locked for good" in site.users()["cy"]["reason"]
