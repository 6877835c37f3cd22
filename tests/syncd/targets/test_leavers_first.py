"""The order and the pace of a push's requests."""

import itertools
import os
import pty
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import pytest
import tenacity.nap

from syncd.targets import journal, overtake, pace
from tests.servers.scim_habits import creates_user, deactivates
from tests.servers.scim_proxy import Reply, answer, page_size, throttle, when
from tests.syncd.targets.office import refused
from tests.syncd.targets.reports import audited, history, status

PATIENCE = 30  # seconds. Only a test that fails waits for so long


def joiners(count):
    return [f"joiner{number:02}" for number in range(count)]


def once(office, condition, action):
    """Do something while the first such request waits for its answer."""

    def act(request, forward):
        action()
        return forward(request)

    office.proxy.faults.append(when(condition, act, times=1))


def requests_before_deactivation(office, monkeypatch, login, condition):
    """Push, disable the user at the first such request, and return the requests from then to theirs."""
    monkeypatch.setattr(overtake, "_LOOK_EVERY", 0)

    def leave():
        office.disable(login)
        office.site.sync("--no-push")
        office.proxy.requests.clear()

    once(office, condition, leave)
    assert not office.push()["refused"]
    assert any(map(deactivates, office.proxy.requests))
    return list(itertools.takewhile(lambda request: not deactivates(request), office.proxy.requests))


def replace_waiting(monkeypatch, wait):
    """Have `wait` called, with the seconds or None, whenever a request has to wait for its turn."""

    class Condition(threading.Condition):
        def wait(self, timeout=None):
            wait(timeout)
            return timeout is not None or super().wait()

    monkeypatch.setattr(pace, "threading", SimpleNamespace(Condition=Condition))


@pytest.mark.parametrize("leaver", ["ann", "joiner00"])
def test_a_leaver_overtakes_a_long_run_of_creations(office, monkeypatch, leaver):
    office.configure(parallel=2).hire("ann").sync()
    everyone = {"ann", *joiners(12)}
    office.hire(*joiners(12)).site.sync("--no-push")
    assert len(requests_before_deactivation(office, monkeypatch, leaver, creates_user)) <= 2
    assert office.app.members()["Wiki"] == office.app.active() == everyone - {leaver}
    assert audited(office, leaver).count("the account was deactivated") == 1


def test_a_leaver_overtakes_the_reading_of_a_comparison(office, monkeypatch):
    monkeypatch.setattr("syncd.targets.read._ACCOUNTS_A_JOB", 1)
    office.hire("ann", *joiners(7)).sync()
    office.proxy.faults = [page_size(2)]
    assert requests_before_deactivation(office, monkeypatch, "ann", lambda request: request.lists) == []
    assert office.app.members()["Wiki"] == office.app.active() == set(joiners(7))
    assert audited(office, "ann")[2:] == ["the account was deactivated", "removed from Wiki"]
    assert status(office)["drift"] == 0


def test_as_many_requests_go_at_once_as_parallel_says(office):
    answer_alone, together, under_way, counts = office.proxy.answer, threading.Barrier(3), [], []

    def answer_in_threes(request):
        under_way.append(request)
        counts.append(len(under_way))
        if creates_user(request):
            together.wait(PATIENCE)
        reply = answer_alone(request)
        under_way.remove(request)
        return reply

    office.proxy.answer = answer_in_threes
    office.configure(parallel=3).hire(*joiners(9)).sync()
    assert max(counts) == 3 and office.app.members() == {"Wiki": set(joiners(9))}


def test_all_threads_together_keep_to_the_rate(office, monkeypatch):
    waits = []
    replace_waiting(monkeypatch, waits.append)
    monkeypatch.setattr(pace, "time", SimpleNamespace(monotonic=lambda: sum(waits), time=time.time))
    office.configure(rate="2/s").hire(*joiners(6)).sync()
    assert waits == [0.5] * (len(office.proxy.requests) - 1)
    assert office.app.members() == {"Wiki": set(joiners(6))}


def test_a_throttle_pauses_every_thread(office, monkeypatch):
    answer_alone, together = office.proxy.answer, threading.Barrier(2)
    paused, other_waits, arrivals, seen = threading.Event(), threading.Event(), itertools.count(), []

    def answer_the_second_during_the_pause(request):
        if creates_user(request) and next(arrivals) < 2 and together.wait(PATIENCE):
            paused.wait(PATIENCE)
        return answer_alone(request)

    def pause(seconds):
        paused.set()
        seen.append((seconds, other_waits.wait(PATIENCE), sum(map(creates_user, office.proxy.requests))))

    replace_waiting(monkeypatch, lambda _: other_waits.set())
    monkeypatch.setattr(tenacity.nap, "time", SimpleNamespace(sleep=pause))
    office.proxy.answer = answer_the_second_during_the_pause
    office.proxy.faults = [when(creates_user, throttle(7), times=1)]
    office.configure(parallel=2).hire(*joiners(5)).sync()
    assert seen == [(7, True, 2)] and office.app.members() == {"Wiki": set(joiners(5))}


def test_a_403_with_retry_after_refuses_nobody_and_the_target_is_left_alone(office, wait):
    office.configure(parallel=1).hire("ann").sync()
    office.proxy.faults = [when(lambda request: request.method == "PATCH", answer(403, Retry_After=600))]
    result = office.hire("bob", "cy", "di").sync(code=4)
    assert result["refused"] == [] and [each.method for each in office.proxy.writes].count("PATCH") == 1
    assert "left alone" in office.push(code=4)["error"] and office.proxy.requests == []
    assert status(office)["not_before"]
    office.proxy.faults = []
    wait(0.2)
    office.sync()
    assert office.app.members() == {"Wiki": {"ann", "bob", "cy", "di"}}


def test_status_shows_how_far_a_push_is(office, monkeypatch):
    monkeypatch.setattr(journal, "_SAVE_EVERY", 0)
    office.configure(parallel=1).hire(*joiners(4)).site.sync("--no-push")
    seen = []
    once(
        office,
        lambda request: creates_user(request) and request.body["userName"] == "joiner03",
        lambda: seen.extend([status(office)["progress"], office.site.run("status", code=None).out]),
    )
    office.push()
    progress, text = seen
    assert (progress["doing"], progress["total"]) == ("creating accounts", 4) and progress["done"] in (2, 3)
    assert "pushing now: creating accounts" in text and status(office)["progress"] is None


def test_a_push_shows_a_bar_on_a_terminal(office):
    office.hire("ann", "bob").site.sync("--no-push")
    screen, terminal = pty.openpty()
    shown = b""
    with office.site.spawn("push", stderr=terminal, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(terminal)
        with suppress(OSError):  # which is how a terminal ends
            while chunk := os.read(screen, 4096):
                shown += chunk
        os.close(screen)
        assert "5 changes pushed" in process.stdout.read()
    assert b"wiki: adding members" in shown


def test_a_refused_user_backs_off_up_to_compare_and_has_one_record(office, wait):
    request_ids = itertools.count()
    office.configure(retry="10m", compare="1h").hire("ann").sync()
    office.proxy.faults = [
        when(creates_user, lambda *_, **__: Reply(500, {"detail": f"request {next(request_ids)} failed"}))
    ]
    assert "failed" in refused(office.hire("bob").sync())["bob"]
    pushes = [run for run in history(office)[0] if run.kind == "push"]
    tried_at = []
    for minute in range(11, 133, 11):
        wait(11 / 60)
        office.sync()
        if office.proxy.writes:
            tried_at.append(minute)
    # After 10 and 20 minutes, and then with each comparison, or once 40 minutes have passed.
    assert tried_at == [11, 33, 66, 77, 132]
    assert audited(office, "bob") == ["not delivered"]
    assert [run for run in history(office)[0] if run.kind == "push"] == pushes
