"""Whether an account is disabled, and when it expires."""

from collections.abc import Callable

from syncd.directory.model.records import RawAttributes
from syncd.directory.model.values import generalized_time

_ACCOUNT_DISABLE = 2
_SECONDS_FROM_1601_TO_1970 = 11_644_473_600
# Active Directory's "never" is the largest 64-bit number; nothing past the year 9999 is a date.
_LAST_DATE = 253_402_214_400


def _file_time(value: bytes) -> int | None:
    ticks = int(value)
    return ticks // 10_000_000 - _SECONDS_FROM_1601_TO_1970 if ticks > 0 else None


def _shadow_days(value: bytes) -> int | None:
    days = int(value)
    return days * 86_400 if days > 0 else None


def moment(value: bytes) -> int | None:
    """A time in Active Directory's form or in LDAP's; None for "never". Raises ValueError."""
    return _file_time(value) if value.isdigit() else generalized_time(value)


_DISABLED: dict[str, tuple[Callable[[bytes], bool], str]] = {
    "useraccountcontrol": (
        lambda value: bool(int(value) & _ACCOUNT_DISABLE),
        "disabled in the directory (userAccountControl)",
    ),
    "nsaccountlock": (
        lambda value: value.strip().lower() == b"true",
        "disabled in the directory (nsAccountLock)",
    ),
    # Any other time is a lockout after wrong passwords, which anyone can cause.
    "pwdaccountlockedtime": (
        lambda value: value.startswith(b"000001010000"),
        "locked for good in the directory (pwdAccountLockedTime)",
    ),
}
_EXPIRY: dict[str, Callable[[bytes], int | None]] = {
    "accountexpires": _file_time,
    "shadowexpire": _shadow_days,
    "krbprincipalexpiration": generalized_time,
    "pwdendtime": generalized_time,
}


def disables(name: str) -> bool:
    """Whether the attribute disables an account. The others make it expire."""
    return name in _DISABLED


def account_state(
    names: tuple[str, ...], raw: RawAttributes, problems: list[str]
) -> tuple[str, float | None]:
    """Why the account is disabled, if it is, and its earliest expiry, from the attributes `names`."""
    disabled = ""
    expires_at = None
    for name in names:
        for value in raw.get(name, ()):
            try:
                if name in _DISABLED:
                    holds, reason = _DISABLED[name]
                    if holds(value):
                        disabled = disabled or reason
                elif (moment := _EXPIRY[name](value)) is not None and moment < (expires_at or _LAST_DATE):
                    expires_at = float(max(moment, 1))
            except ValueError:
                problems.append(f"{name} has the unreadable value {value[:40].decode(errors='replace')!r}")
                disabled = disabled or f"the directory's {name} cannot be understood"
    return disabled, expires_at
