"""When each run counts from, even if the clock was wrong when it was made.

Runs are in the order of their ids, and each has the time that the clock showed. Suppose that those were:

    run 1 on 1 March, run 2 on 2 April, run 3 on 3 March, run 4 on 4 March

The fewest runs that must be wrong are just run 2. It happened by 3 March at the latest, so it counts from
then, and `--at 2 March` gives the store as run 1 left it. A run whose clock was behind counts from the run
before it instead. So does one that is dated in the future and that no true run follows yet.
"""

import math
import time
from array import array
from bisect import bisect_right
from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from syncd_store import history_start, runs
from syncd_store.db import tables

_runs = tables.runs.c


class RunTimes:
    def __init__(self, db: Connection) -> None:
        self._db, self._start = db, history_start.load(db)
        self._first_id = self._start.run_id + 1 if self._start else 0
        self._corrected = self._corrections()

    def of(self, run_id: int, recorded: float) -> float:
        """Return the time from which a run counts."""
        if self._start and run_id <= self._start.run_id:
            return self._start.corrected_times.get(run_id, recorded)
        return self._corrected.get(run_id, recorded)

    def corrections_up_to(self, run_id: int) -> dict[int, float]:
        trimmed = self._start.corrected_times if self._start else {}
        return trimmed | {id_: at for id_, at in self._corrected.items() if id_ <= run_id}

    def last_run_by(self, at: float) -> int:
        """Return the id of the last run that counts at this time, or 0 if none does."""
        query = select(_runs.id).where(_runs.id >= self._first_id, _runs.at <= at).order_by(_runs.id.desc())
        recorded = self._db.scalars(query.limit(len(self._corrected) + 1))
        found = [next((run_id for run_id in recorded.all() if run_id not in self._corrected), 0)]
        found += (run_id for run_id, corrected in self._corrected.items() if corrected <= at)
        if self._start:
            found.append(self._start.run_id)
        return max(found)

    def last_run_before(self, at: float) -> int:
        return self.last_run_by(math.nextafter(at, -math.inf))

    def _corrections(self) -> dict[int, float]:
        db, now = self._db, time.time() + runs.CLOCKS_DIFFER_BY
        newest = db.scalar(select(_runs.at).where(_runs.id == select(func.max(_runs.id)).scalar_subquery()))
        if not runs.clock_has_stepped_back(db) and (newest is None or newest <= now):
            return {}
        ids, times = array("q"), array("d")
        query = select(_runs.id, _runs.at).where(_runs.id >= self._first_id).order_by(_runs.id)
        for run_id, at in db.execute(query):
            ids.append(run_id)
            times.append(at)
        corrected = corrected_times(times, self._start.at if self._start else -math.inf, now)
        return {ids[place]: at for place, at in corrected.items()}


def corrected_times(times: Sequence[float], earliest: float, latest: float) -> dict[int, float]:
    """Return a better time for each place in the list whose time cannot be true along with the others."""
    true_places = _most_in_order(times, earliest, latest)
    if not true_places and earliest == -math.inf:
        return {}  # Every run is in the future, so it is today's clock that is wrong.
    corrected = {}
    before, gap_starts = earliest, 0
    for true_place in [*true_places, len(times)]:
        after = times[true_place] if true_place < len(times) else None
        for place in range(gap_starts, true_place):
            if after is not None and (times[place] > after or before == -math.inf):
                before = after
            corrected[place] = before
        if after is not None:
            before, gap_starts = after, true_place + 1
    return corrected


def _most_in_order(times: Sequence[float], earliest: float, latest: float) -> list[int]:
    """Return the places of the most times that never step back. A tie goes to the later ones."""
    end_times: list[float] = []  # for each length, the lowest time that such a chain can end with
    end_places: list[int] = []
    previous = array("q", [-1]) * len(times)
    for place, at in enumerate(times):
        if earliest <= at <= latest:
            length = bisect_right(end_times, at)
            previous[place] = end_places[length - 1] if length else -1
            end_times[length : length + 1], end_places[length : length + 1] = [at], [place]
    chain = []
    place = end_places[-1] if end_places else -1
    while place >= 0:
        chain.append(place)
        place = previous[place]
    return chain[::-1]
