"""What a stored time means once the clock has been set back.

A clock is a year fast at one sweep, and is corrected. Waiting for "an hour after the last sweep" would now
take a year. So a wait that began in the future is over.
"""

SLACK = 300.0  # seconds by which the clocks of two machines may differ, with neither counting as wrong


def horizon(now: float) -> float:
    """Return the latest time that a clock which agrees with this one can have stored."""
    return now + SLACK


def is_ahead(at: float | None, now: float) -> bool:
    """Tell whether something that has already happened is dated in the future."""
    return at is not None and at > horizon(now)


def end_of_wait(began: float, ends: float, now: float) -> float:
    """Return when a wait is over: at its end, or now if it began in the future."""
    return now if is_ahead(began, now) else ends


def has_passed(seconds: float, since: float, now: float) -> bool:
    return end_of_wait(since, since + seconds, now) <= now
