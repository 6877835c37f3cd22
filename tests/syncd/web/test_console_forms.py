"""The last day of a grant or a deny."""

from datetime import UTC, datetime

import pytest

from syncd.web.console import forms
from syncd_store.errors import Invalid


@pytest.mark.parametrize("day", ["2030-03-01", "20300301", "1 Mar 2030"])
def test_a_last_day_counts_through_its_end_and_wins_over_a_duration(day):
    last_second = datetime(2030, 3, 1, 23, 59, 59, tzinfo=UTC).timestamp()
    assert forms.term({"until": day}) == forms.term({"until": day, "lasts": "1h"}) == {"until": last_second}


def test_a_time_is_the_end_itself():
    assert forms.term({"until": "2030-03-01T10:00"}) == {
        "until": datetime(2030, 3, 1, 10, tzinfo=UTC).timestamp()
    }


def test_with_no_day_a_duration_counts():
    assert forms.term({"until": "", "lasts": "1h"}) == {"seconds": 3600}
    assert forms.term({"until": " ", "lasts": ""}) == {}


@pytest.mark.parametrize("day", ["soon", "2031-02-30", "01/02/2031"])
def test_a_malformed_day_is_an_error(day):
    with pytest.raises(Invalid, match=day):
        forms.term({"until": day, "lasts": "1h"})
