"""The last day of a grant or a deny."""

from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from syncd.web.console import forms
from syncd_store.errors import Invalid


@pytest.fixture(autouse=True)
def noon(monkeypatch):
    now = datetime(2030, 3, 1, 12, tzinfo=UTC).timestamp()
    monkeypatch.setattr(forms, "time", SimpleNamespace(time=lambda: now))


def test_a_last_day_counts_through_its_end_and_wins_over_a_duration():
    assert forms.lasts({"until": "2030-03-01"}) == 12 * 3600 - 1
    assert forms.lasts({"until": "2030-03-02", "lasts": "1h"}) == 36 * 3600 - 1
    assert forms.lasts({"until": "", "lasts": "1h"}) == 3600
    assert forms.lasts({"until": " ", "lasts": ""}) is None


@pytest.mark.parametrize("day", ["2030-02-28", "0001-01-01"])
def test_a_past_day_is_an_error(day):
    with pytest.raises(Invalid, match=f"{day} has passed"):
        forms.lasts({"until": day, "lasts": "1h"})


@pytest.mark.parametrize("day", ["soon", "2031-02-30", "20310301", "2031-W09-1", "2031-03-01T10:00"])
def test_a_malformed_day_is_an_error(day):
    with pytest.raises(Invalid, match="is not a day such as"):
        forms.lasts({"until": day, "lasts": "1h"})
