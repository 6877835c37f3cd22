import time

import pytest

from tests.syncd.clocks.times import START


class Clock:
    """This clock stands still until `now` is set."""

    now = START


@pytest.fixture
def clock(monkeypatch):
    stopped = Clock()
    monkeypatch.setattr(time, "time", lambda: stopped.now)
    return stopped
