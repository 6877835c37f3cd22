"""When a source is next due for a full read, or for a sweep."""

from datetime import datetime
from functools import lru_cache

from syncd.settings import SourceSettings
from syncd.sync.read.source_state import SourceState
from syncd_store.model import clock


def next_full(source: SourceSettings, full_at: float) -> float:
    if isinstance(source.full, str):
        return next_by_cron(source.full, source.timezone, full_at)
    return full_at + source.full


def full_is_due(source: SourceSettings, state: SourceState, now: float) -> bool:
    last = state.full_at
    return last is None or clock.end_of_wait(last, next_full(source, last), now) <= now


def sweep_is_due(source: SourceSettings, state: SourceState, now: float) -> bool:
    return state.swept_at is None or clock.has_passed(source.sweep, state.swept_at, now)


@lru_cache(maxsize=64)
def next_by_cron(line: str, timezone: str | None, after: float) -> float:
    from zoneinfo import ZoneInfo

    from cronsim import CronSim

    moment = next(CronSim(line, datetime.fromtimestamp(after, ZoneInfo(timezone) if timezone else None)))
    # Local time repeats an hour each autumn, and the first pass through it may be over.
    return moment.timestamp() if moment.timestamp() > after else moment.replace(fold=1).timestamp()
