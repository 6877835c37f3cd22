import re
import time
from datetime import UTC, datetime
from random import Random
from types import SimpleNamespace

import pytest

from syncd.directory.model.account_state import not_started
from syncd.text.durations import duration_in_words, parse_duration, parse_time
from syncd.web.console.pages import _templates
from syncd_mappings import comparisons
from syncd_store.model.resolver import expiry_reason
from syncd_store.output.records import timestamp

DAY = 86400


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("8h", 28800), ("90s", 90), ("1h30m", 5400), ("30d", 2592000), (" 1H 30m ", 5400), ("250ms", 0.25)],
)
def test_durations_become_seconds(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize(
    "text",
    [
        "",
        "30",
        "h",
        "-5s",
        "1h30",
        "3M",
        "1,5h",
        "1,200h",
        "2 fortnights",
        "P",
        "1h,",
        "1e3s",
        "nan",
        "99999999d",
    ],
)
def test_anything_doubtful_is_refused(text):
    with pytest.raises(ValueError, match=r"not a duration|100 years"):
        parse_duration(text)


@pytest.mark.parametrize(
    ("text", "last"),
    [
        ("2026-03-01", "2026-03-01T23:59:59.999999"),
        ("2026-03-01 09:30", "2026-03-01T09:30:59.999999"),
        ("2026-03-01T09:30+02:00", "2026-03-01T07:30:59.999999Z"),
        ("2026-03-01T09:30:15Z", "2026-03-01T09:30:15.999999Z"),
        ("2026-03-01T09:30:15.25Z", "2026-03-01T09:30:15.25Z"),
    ],
)
def test_a_time_names_a_span(text, last):
    assert parse_time(text) == datetime.fromisoformat(text).timestamp()
    assert parse_time(text, end=True) == datetime.fromisoformat(last).timestamp()


def test_an_age_counts_back_from_now():
    assert time.time() - 7200 <= parse_time("2h ago", end=True) <= time.time() - 7200


@pytest.fixture
def now(monkeypatch):
    """It is 00:30 in Berlin, on the day after summer time began. In UTC it is still that day."""
    moment = at("2026-03-29T22:30Z")
    with monkeypatch.context() as patch:
        patch.setattr(time, "time", lambda: moment)
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield moment
    time.tzset()


def at(text):
    return datetime.fromisoformat(text).timestamp()


def span(text, **options):
    return parse_time(text, **options), parse_time(text, end=True, **options)


@pytest.mark.parametrize(
    ("seconds", "spellings"),
    [
        (2 * DAY, ["2 days", "2days", "2 Days", "P2D", "48 hrs", "1 day and 24 hours"]),
        (90 * DAY, ["3 months", "3mo", "P3M"]),
        (365 * DAY, ["1y", "a year", "1 yr"]),
        (5400, ["90 min", "1 hour 30 minutes", "1h, 30m", "1.5 hours", "PT1H30M"]),
    ],
)
def test_flags_and_rules_take_the_same_durations(now, seconds, spellings):
    for text in spellings:
        assert parse_duration(text) == seconds
        assert parse_time(text) == now - seconds
        for form, sign in (("{} ago", -1), ("now-{}", -1), ("NOW + {}", 1), ("in {}", 1)):
            assert parse_time(form.format(text)) == now + sign * seconds
            assert comparisons.parse_from_now(form.format(text)) == sign * seconds


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-29",
        "20260329",
        "2026/3/29",
        "29.03.2026",
        "3/29/2026",
        "29 Mar 2026",
        "2026-W13-7",
        "Yesterday",
    ],
)
def test_a_day_is_the_whole_local_day_in_every_spelling(now, text):
    assert span(text) == (at("2026-03-28T23:00Z"), at("2026-03-29T21:59:59.999999Z"))


def test_the_last_day_is_read(now):
    assert min(span("9999-12-31")) >= at("9999-12-31T00:00Z")


def test_the_console_s_days_are_in_utc(now):
    whole = at("2026-03-29T00:00Z"), at("2026-03-29T23:59:59.999999Z")
    assert span("today", zone=UTC) == span("20260329", zone=UTC) == span("2026-03-29 UTC") == whole


@pytest.mark.parametrize(
    "text", ["2026-03-01_09:30", "2026-03-01-09:30", "20260301T0930", "2026-03-01 9:30 am"]
)
def test_a_minute_is_the_whole_minute(now, text):
    assert span(text) == (at("2026-03-01T08:30Z"), at("2026-03-01T08:30:59.999999Z"))


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("01/02/2030", "can mean 2030-02-01 or 2030-01-02; write the one"),
        ("3M", "minutes or months"),
        ("now-3M", "minutes or months"),
        ("2026-12-20 05:30 CST", "write UTC, or an offset"),
        ("20.12.26", "four digits"),
        ("2026-02-30", "of the calendar"),
        ("30", "nor an age such as 2h"),
    ],
)
def test_a_doubtful_time_is_refused_with_its_cure(text, cure):
    with pytest.raises(ValueError, match=cure):
        parse_time(text)


@pytest.mark.seeds(0, 1)
def test_every_time_that_is_printed_is_read_back(now, seed):
    random = Random(seed)
    for _ in range(500):
        moment = random.uniform(DAY, random.choice([2e9, 2e11]))
        starts = not_started(SimpleNamespace(starts_at=moment, state_attributes=()), 0)
        for text, length in (
            (timestamp(moment), 1),  # as in tables, JSON, CSV, logs and webhooks
            (_templates.filters["when"](timestamp(moment)), 60),
            (re.search(r" on (.+) \(", starts)[1], 60),
        ):
            first, last = span(text)
            assert first == moment // length * length == comparisons.parse_time(text), text
            assert last == pytest.approx(first + length, abs=0.001) and moment <= last, text
        # This day is in UTC, and does not say so.
        first, last = span(expiry_reason(moment).split()[-1], zone=UTC)
        assert first == moment // DAY * DAY and moment <= last


@pytest.mark.seeds(0, 1)
def test_every_duration_that_is_printed_is_read_back(now, seed):
    random = Random(seed)
    for _ in range(500):
        seconds = 10 ** random.uniform(-2, 9.4)
        words = duration_in_words(seconds)
        read = parse_duration(words)
        assert read <= seconds < read * 1.5 + 1
        assert parse_time(f"{words} ago") == max(now - read, 0)
        assert parse_duration(f"{seconds:g} s") == pytest.approx(seconds, rel=1e-5)  # as timeouts are printed
