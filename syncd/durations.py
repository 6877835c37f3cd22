"""Lengths of time as people write them: 90s, 8h, 1h30m, 30d."""

import re

_SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600, "d": 86400, "w": 604800}
# A capital M is left out: it means months to some people and minutes to others.
_PART = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,9})?)\s*(ms|[smhdwSHDW])\s*")
_LONGEST = 36500 * 86400  # keeps every date that is worked out from a duration within datetime's range


def parse_duration(text: str) -> float:
    """Seconds. A bare number is a ValueError: 30 may mean days to its writer."""
    if not re.fullmatch(f"(?:{_PART.pattern})+", text.strip()):
        raise ValueError(
            f"{text[:40]!r} is not a duration: give a number and a unit (ms, s, m, h, d or w), "
            'such as "90s", "1h30m" or "30d"'
        )
    seconds = sum(float(number) * _SECONDS[unit.lower()] for number, unit in _PART.findall(text))
    if seconds > _LONGEST:
        raise ValueError(f"{text[:40]!r} is longer than 100 years")
    return seconds
