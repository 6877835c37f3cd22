"""Running several requests at a time, while the code around them stays as plain as if it ran alone.

A job is a function such as "create ann's account, and note its id". The threads take turns: only one runs
at a time, and it gives up its turn only inside `ask`, while it waits for the target. So a job may use the
links and the store's connection with no further locking.

Between jobs, `look_for_urgent` may return work, such as a leaver's removal. No other job is then started.
The running ones finish, the urgent work is done, and the rest goes on.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import ParamSpec, TypeVar

from syncd.targets.model import TargetError
from syncd.targets.pace import Pace, PushStopped

P = ParamSpec("P")
T = TypeVar("T")

# It may return the job that follows it. That one runs before any job that has not begun.
Job = Callable[[], "Job | None"]
Urgent = Callable[[], None]

_LOOK_EVERY = 0.05  # seconds


class Workers:
    def __init__(self, count: int, pace: Pace, turn: threading.Lock) -> None:
        """The thread that makes this has the turn."""
        self._count, self._pace, self._turn = count, pace, turn
        self._pool = ThreadPoolExecutor(count, thread_name_prefix="push")
        self._is_urgent = False
        self.between_jobs: Callable[[], None] = lambda: None
        self.look_for_urgent: Callable[[], Urgent | None] = lambda: None

    def close(self) -> None:
        self._pace.stop(reads_too=True)
        self._pool.shutdown(wait=False)

    def ask(self, request: Callable[P, T], *arguments: P.args, **options: P.kwargs) -> T:
        """Call the target, and let another job run meanwhile."""
        with self._giving_up_the_turn():
            return request(*arguments, **options)

    def run(self, jobs: Iterable[Job]) -> None:
        """Run the jobs. After a failure the running ones finish, so that what they did is recorded."""
        running: set[Future[Job | None]] = set()
        try:
            self._run(iter(jobs), running)
        except KeyboardInterrupt:
            raise
        except BaseException:
            self._pace.stop(reads_too=False)
            with self._giving_up_the_turn():
                wait(running)
            self._pace.resume()
            raise

    def _run(self, jobs: Iterator[Job], running: set[Future[Job | None]]) -> None:
        following: deque[Job] = deque()
        urgent: Urgent | None = None
        while True:
            if not (urgent or self._is_urgent):
                urgent = self.look_for_urgent()
            if urgent and not running:
                self._run_urgent(urgent)
                urgent = None
            while not urgent and len(running) < self._count:
                job = following.popleft() if following else next(jobs, None)
                if job is None:
                    break
                running.add(self._pool.submit(self._in_turn, job))
            if not running:
                return
            with self._giving_up_the_turn():
                finished, _ = wait(running, _LOOK_EVERY, FIRST_COMPLETED)
            running -= finished
            following.extend(filter(None, [each.result() for each in finished]))
            self.between_jobs()

    def _run_urgent(self, urgent: Urgent) -> None:
        self._is_urgent = True
        try:
            urgent()
        finally:
            self._is_urgent = False

    def _in_turn(self, job: Job) -> Job | None:
        with self._turn:
            try:
                return job()
            except PushStopped:
                return None  # the failure that stopped the push is raised
            except BaseException as error:
                is_throttled = isinstance(error, TargetError) and error.retry_after > 0
                self._pace.stop(reads_too=is_throttled)
                raise

    @contextmanager
    def _giving_up_the_turn(self) -> Iterator[None]:
        self._turn.release()
        try:
            yield
        finally:
            self._turn.acquire()
