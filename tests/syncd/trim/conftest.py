import pytest

from tests.syncd.cli.test_auditing import clock, office, people

__all__ = ["clock", "office", "people"]


@pytest.fixture
def tiny_steps(monkeypatch):
    """Each transaction of a trim does as little as it can."""
    monkeypatch.setattr("syncd_store.trim.start._WRITE_FOR", 0)
    monkeypatch.setattr("syncd_store.trim.start._PAUSE", 0)
    monkeypatch.setattr("syncd_store.trim.users._RECORDS_A_STEP", 1)
    monkeypatch.setattr("syncd_store.trim.rest._ROWS_A_STEP", 40)
