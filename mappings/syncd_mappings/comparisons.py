"""Numbers and times, as directories and rule files write them. Each function gives None for other text."""

import math
import re
from datetime import UTC, datetime
from decimal import Decimal
from functools import lru_cache

_NUMBER = re.compile(r"[+-]?[0-9]{1,40}(?:\.[0-9]{1,40})?")
_ISO_TIME = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:[T ][0-9]{2}:[0-9:.,Z+-]+)?|[0-9]{8}(?:T[0-9.,Z+-]+)?")
_GENERALIZED_TIME = re.compile(
    rb"(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)?(\d\d)?(?:[.,](\d+))?(?:Z|([+-])(\d\d)(\d\d)?)"
)
# Active Directory counts tenths of a microsecond since 1601. These digits cover the years 1918 to 2234.
_FILE_TIME = re.compile(r"1[0-9]{17}")
_FILE_TIME_EPOCH = -11644473600
_FILE_TIME_NEVER = "9223372036854775807"
# In Active Directory a 0 means "never", which lies ahead for an expiry and behind for an event.
_ZERO_MEANS = {"accountexpires": math.inf} | dict.fromkeys(
    ("badpasswordtime", "lastlogon", "lastlogontimestamp", "lockouttime", "pwdlastset"), -math.inf
)
_FROM_NOW = re.compile(r"now(?: ?([+-]) ?([0-9]{1,6})([smhdw]))?")
_SECONDS = {"s": 1, "m": 60, "h": 3600, "d": 86400, "w": 7 * 86400}


@lru_cache(maxsize=4096)
def parse_number(text: str) -> Decimal | None:
    text = text.strip()
    return Decimal(text) if _NUMBER.fullmatch(text) else None


@lru_cache(maxsize=4096)
def parse_time(text: str, attribute: str = "") -> float | None:
    """Parse a time into seconds since the epoch.

    In seconds since the epoch. A time with no zone is in UTC, and a date is its first instant.
    """
    text = text.strip().upper()
    if text == "0":
        return _ZERO_MEANS.get(attribute)
    if text == _FILE_TIME_NEVER:
        return math.inf
    if _FILE_TIME.fullmatch(text):
        return int(text) / 10**7 + _FILE_TIME_EPOCH
    try:
        if _ISO_TIME.fullmatch(text):
            moment = datetime.fromisoformat(text)
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
        return exact_time(text.encode())
    except (ValueError, OverflowError):
        return None


def parse_from_now(text: str) -> int | None:
    """Return the seconds that `now`, `now-90d` or `now+12h` add to the present."""
    match = _FROM_NOW.fullmatch(text.lower())
    if not match:
        return None
    sign, count, unit = match.groups()
    return int(sign + count) * _SECONDS[unit] if sign else 0


def exact_time(value: bytes) -> float:
    """Parse a generalized time (RFC 4517, section 3.3.13) into epoch seconds, or raise ValueError."""
    match = _GENERALIZED_TIME.fullmatch(value.strip())
    if not match:
        raise ValueError("not a generalized time")
    year, month, day, hour, minute, second = (int(part or 0) for part in match.groups()[:6])
    # A fraction is one of the last unit that is written.
    fraction = float(b"0." + (match[7] or b"")) * (1 if match[6] else 60 if match[5] else 3600)
    offset = (3600 * int(match[9] or 0) + 60 * int(match[10] or 0)) * (-1 if match[8] == b"-" else 1)
    # datetime has no year 0000, which is how the password policy says "always", and no leap second.
    local = datetime(max(year, 1), month, day, hour, minute, tzinfo=UTC)
    return local.timestamp() + second + fraction - offset
