"""The state machine of a source's or a target's thread: standing by, failing, backing off, a changed secret.

For example, somebody changes the bind password in the directory. The next poll notes which secret it uses
(`begin_try`), is refused (`note_refusal`) and fails (`fail`), so `may_try` says no for 31 minutes. The
administrator writes the new password to its file. The thread sees that (`has_new_secret`), stops waiting
(`end_waits`), polls again, and logs "recovered" because `succeed` returns True.

Nothing here reads a clock, a file or the store. `now` is by time.monotonic(), and `wall` by time.time().
"""

import random
from enum import StrEnum

from msgspec import Struct

LONGEST_BACKOFF = 60.0
# Active Directory forgets bad passwords after 30 minutes by default, so this never locks the account.
AFTER_A_REFUSED_PASSWORD = 31 * 60.0


class Phase(StrEnum):
    """A thread is in one of these phases. The values are the words of systemd's status line."""

    STARTING = "starting"
    STANDING_BY = "standing by"
    FAILING = "FAILING"
    HELD = "HELD"
    IN_STEP = "in step"  # only a source
    PAUSED = "PAUSED"  # only a source
    DELIVERED = "delivered"  # only a target
    WAITING_FOR_A_SYNC = "waiting for a sync"  # only a target


class Health(Struct, kw_only=True):
    """This is how a thread's tries have gone, and when it may try again. Only that thread changes it."""

    phase: Phase = Phase.STARTING
    failures: int = 0  # in a row
    failing_since: float | None = None  # by the wall clock
    error: str = ""
    retry_at: float = 0.0  # the end of the back-off
    next_try: float = 0.0  # the end of every wait, by the wall clock, for `status`
    secret_refused: bool = False
    refused_until: float = 0.0  # the end of the wait that keeps the account from being locked
    tried_secret: bytes | None = None  # a digest
    outages: int = 0  # of the store, in a row, as `lose_the_store` counts them

    @property
    def is_backing_off(self) -> bool:
        return self.failures > 0 or self.secret_refused

    def may_try(self, now: float) -> bool:
        return now >= self.retry_at and not self.could_lock_the_account(now)

    def could_lock_the_account(self, now: float) -> bool:
        return now < self.refused_until

    def has_new_secret(self, digest: bytes | None) -> bool:
        """Return whether the secret differs from the last one tried.

        `digest` is None for a file that is missing or empty, as in mid-edit, which is not worth a try.
        """
        return digest is not None and digest != self.tried_secret

    def begin_try(self, secret_digest: bytes | None) -> None:
        self.tried_secret = secret_digest

    def note_refusal(self, refused: bool, now: float, *, can_lock: bool = True) -> None:
        """Record whether the server refused the secret. A password can lock an account; a token cannot."""
        self.secret_refused = refused
        self.refused_until = now + AFTER_A_REFUSED_PASSWORD if refused and can_lock else 0.0

    def fail(self, error: str, now: float, wall: float, *, first_wait: float, at_least: float = 0.0) -> float:
        """Count a failed try, and return the seconds until the next one."""
        self.phase, self.error = Phase.FAILING, error
        self.failures += 1
        self.failing_since = self.failing_since or wall
        wait = max(backoff(first_wait, self.failures), at_least)
        self.retry_at = now + wait
        wait = max(wait, self.refused_until - now)
        self.next_try = wall + wait
        return wait

    def lose_the_store(self, worked_for: float, *, first_wait: float) -> float:
        """Count an outage of the store apart from failed tries, and return the seconds to wait for it."""
        self.phase = Phase.FAILING
        self.outages = 1 if worked_for > LONGEST_BACKOFF else self.outages + 1
        return backoff(first_wait, self.outages)

    def succeed(self) -> bool:
        """Record a good try, and return whether it ends a failure. The caller then sets the phase."""
        was_failing = self.failures > 0 or self.phase is Phase.FAILING
        self.failures, self.failing_since = 0, None
        return was_failing

    def stand_by(self) -> None:
        """Leave the failures to the daemon that leads. A refused password is still not tried again."""
        self.phase = Phase.STANDING_BY
        self.failures, self.failing_since, self.retry_at = 0, None, 0.0

    def wait_for_a_sync(self, look_again_at: float) -> None:
        self.phase, self.retry_at = Phase.WAITING_FOR_A_SYNC, look_again_at

    def end_backoff(self) -> None:
        self.retry_at = 0.0

    def end_waits(self) -> None:
        """Allow a try at once, even of a refused password, as after a signal or a change of the secret."""
        self.retry_at = self.refused_until = 0.0
        self.secret_refused = False


def backoff(first: float, failures: int) -> float:
    """Return a wait that doubles with each failure. Jitter keeps daemons from all coming back at once."""
    ceiling = min(first * 2.0 ** min(failures - 1, 30), LONGEST_BACKOFF)
    return random.uniform(ceiling / 2, ceiling)
