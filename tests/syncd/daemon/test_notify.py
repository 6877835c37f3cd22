"""Notices for people, sent by a real daemon to a real mail server."""

import email
import email.policy
import sys

import pytest
from aiosmtpd.controller import Controller

from syncd.daemon.notify import notice
from syncd.daemon.outbox import Contents, Event
from syncd.settings.destinations import read_destinations
from syncd.settings.model import NotifySettings
from syncd_store import state
from syncd_store.db.database import Store
from tests.servers.process import LOOPBACK, write_private
from tests.syncd.daemon.running import QUICK, until
from tests.syncd.daemon.test_truth import staff
from tests.syncd.targets.test_unified_cm import DESK, Office, unified_cm  # noqa: F401


class Mail:
    def __init__(self, port):
        self.port, self.messages, self.server = port, [], None
        self.url = f"mailto://{LOOPBACK}:{port}?from=syncd@corp.example&to=s3cr3t@corp.example"

    def start(self):
        self.server = Controller(self, hostname=LOOPBACK, port=self.port)
        self.server.start()

    async def handle_DATA(self, server, session, envelope):
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def got(self, *subjects):
        until(lambda: len(self.messages) >= len(subjects), "the mail")
        assert [each["Subject"] for each in self.messages] == [f"syncd: {each}" for each in subjects]
        return self.messages[-1].get_body(("plain",)).get_content()


HELD, ENDED = "changes to corp are held", "the hold on corp has ended"


@pytest.fixture
def mail(port):
    mail = Mail(port)
    yield mail
    if mail.server:
        mail.server.stop()


def configure(site, company, *urls, **notify):
    file = write_private(site.config.with_name("notify-urls"), "# on call\n" + "\n".join(urls))
    site.source(staff(company), **QUICK).sync()
    notify = {"urls_file": str(file), "held_after": "0s", "after": "0s"} | notify
    return site.configure(notify=notify, guard={"max_count": 0, "max_promotions": 0}, log={"level": "debug"})


def test_a_hold_and_its_approval_are_mailed_past_a_dead_webhook(sqlite_site, company, mail, hook, start):
    mail.start()
    site = configure(
        sqlite_site, company, "s3cr3t", mail.url, held_after="1s", console_url="https://a.example/"
    )
    hook.refusals = [503] * 1000
    daemon = start(site.configure(webhook=hook.settings)).shows("in step")
    company.add_member(company.admins, company.ann)
    body = mail.got(HELD)
    for part in ("(1): ann", "admins", "approve --source corp", "https://a.example/console/hold?source=corp"):
        assert part in body
    site.run("approve", "--yes", "--reason", "ticket <!channel> 7")
    body = mail.got(HELD, ENDED)
    assert "Approved by " in body and "!channel> 7" in body and "<" not in body
    assert "notify-urls:2" in daemon.log and "s3cr3t" not in daemon.log + repr(site.rows("state"))


def test_a_hold_that_grows_is_told_again(sqlite_site, company, mail, start):
    mail.start()
    daemon = start(configure(sqlite_site, company, mail.url)).shows("in step")
    company.add_member(company.admins, company.ann)
    assert "cy" not in mail.got(HELD).replace("syncd", "")
    company.add_member(company.admins, company.cy)
    body = mail.got(HELD, HELD)
    assert "The hold has grown." in body and ": cy" in body.replace("ann, ", "")
    daemon.polls(3)
    assert len(mail.messages) == 2


def test_a_short_hold_is_told_only_to_the_webhook(sqlite_site, company, mail, hook, start):
    mail.start()
    site = configure(sqlite_site, company, mail.url, held_after="1h").configure(webhook=hook.settings)
    start(site).shows("in step")
    company.add_member(company.admins, company.ann)
    hook.heard("held")
    company.remove_member(company.admins, company.ann)
    hook.heard("held", "released")
    company.path.unlink()
    mail.got("corp is failing")
    company.save()
    mail.got("corp is failing", "corp works again")


def test_notices_outlast_a_dead_server_and_a_restart(sqlite_site, company, mail, hook, start):
    site = configure(sqlite_site, company, mail.url, hook.url.replace("http:", "json:"))
    daemon = start(site).shows("in step")
    company.add_member(company.admins, company.ann)
    daemon.logged("line 2 of notify.urls_file could not be told")
    company.remove_member(company.admins, company.ann)
    until(lambda: len(hook.events) == 2)
    daemon.polls(3)
    daemon.stop()
    assert "s3cr3t" not in daemon.log
    mail.start()
    start(site)
    assert "cleared without an approval" in mail.got(HELD, ENDED)
    assert len(hook.events) == 2


def test_doctor_sends_a_trial_and_names_what_is_wrong(sqlite_site, company, mail, monkeypatch):
    site = configure(sqlite_site, company, mail.url)
    assert "1 URL" in site.run("doctor").out
    refused = site.run("doctor", "--notify", code=1).out
    assert "line 2" in refused and "s3cr3t" not in refused
    mail.start()
    site.run("doctor", "--notify")
    mail.got("a trial notice")
    monkeypatch.setitem(sys.modules, "apprise", None)
    assert "Apprise is not installed" in site.run("doctor", code=1).out


@pytest.mark.parametrize("format_", ["text", "markdown", "html"])
def test_directory_text_stays_text(hook, tmp_path, format_):
    file = write_private(tmp_path / "urls", f"{hook.url.replace('http:', 'json:')}?format={format_}")
    (destination,) = read_destinations(NotifySettings.model_construct(urls_file=file)).by_key.values()
    text = "<!channel> &lt;!here&gt; @everyone [a](b) <img src=x> **bold**"
    assert destination.send(*notice(Event(1, "held", "corp", 1, text, details=(text,)), None))
    message = hook.events[0]["message"]
    assert not any(each in message for each in ("<!", "&lt;!", "@everyone", "](", "<img"))
    assert format_ != "markdown" or "**bold**" not in message


@pytest.mark.parametrize(("flags", "told"), [((), "Reason: a move"), (("--keep",), "Members were kept by ")])
def test_a_targets_hold_and_end_are_mailed(sqlite_site, company, unified_cm, mail, start, flags, told):  # noqa: F811
    mail.start()
    site = sqlite_site
    Office(site, company, unified_cm)
    unified_cm.group(DESK).members.append(unified_cm.user("cy"))
    file = write_private(site.config.with_name("notify-urls"), mail.url)
    start(site.source(company, **QUICK).configure(notify={"urls_file": str(file), "held_after": "0s"}))
    held = "changes to target phones are held"
    body = mail.got(held)
    assert f"remove: {DESK}" in body and "(1): cy" in body and "approve --target phones" in body
    if flags:
        site.run("user", "rank", "cy", "5")  # or the group could not be granted
    site.run("approve", "--target", "phones", "--yes", "--reason", "a move", *flags)
    assert told in mail.got(held, "the hold on target phones has ended")


def test_erasing_a_user_reaches_unsent_notices(sqlite_site, company):
    site = sqlite_site.source(staff(company))
    site.sync()
    site.run("user", "add", "zed")
    site.run("user", "delete", "zed")
    details = ("  - Desk (2): ann, zed", "Approved by cli:zed in run 3.")
    with Store(site.url) as store, store.writing() as db:
        state.save(db, "webhook corp", Contents((Event(1, "held", "corp", 1, "", "0a", details),)))
    site.run("user", "erase", "zed", "--yes")
    with site.reading() as db:
        (event,) = state.load(db, "webhook corp", Contents).events
    assert "zed" not in repr(event) and "ann, " in event.details[0]
