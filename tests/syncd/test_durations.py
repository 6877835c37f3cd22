import time
from datetime import datetime

import pytest

from syncd.text.durations import parse_duration, parse_time


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("8h", 28800), ("90s", 90), ("1h30m", 5400), ("30d", 2592000), (" 1H 30m ", 5400), ("250ms", 0.25)],
)
def test_durations_become_seconds(text, seconds):
    assert parse_duration(text) == seconds


@pytest.mark.parametrize("text", ["", "30", "h", "-5s", "1h30", "3M", "1y", "1e3s", "nan", "99999999d"])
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
