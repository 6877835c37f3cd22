import pytest

from syncd.durations import parse_duration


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
