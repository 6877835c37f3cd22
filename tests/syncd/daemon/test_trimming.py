"""The daemon keeps history to `keep_history`."""

import time

from tests.syncd.daemon.running import until


def test_the_daemon_trims_what_is_older_and_goes_on_syncing(site, company, start, monkeypatch):
    ann = company.add_user("ann")
    site.source(company, poll="0.1s")
    clock = time.time
    for days in (50, 40, 20):
        with monkeypatch.context() as past:
            past.setattr(time, "time", lambda days=days: clock() - days * 86400)
            company.modify(ann, mail=f"{days}@corp.example")
            site.sync()

    daemon = start(site.configure(keep_history="30d")).logged("trimmed history")

    assert [run["kind"] for run in site.json("runs")] == ["trim", "sync"]
    assert "50@" not in repr(site.rows("user_versions"))
    assert "40@corp.example" in site.run("export", "--at", "25d").out
    company.add_user("bob")
    until(lambda: "bob" in site.users(), "the next sync")
    assert "error" not in daemon.log
