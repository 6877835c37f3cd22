"""Whether an account is disabled, and when it starts and expires."""

import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime

from msgspec import Struct

from syncd.directory.model.records import RawAttributes, State, UserEntry
from syncd.directory.model.values import generalized_time

_SAMBA_NEVER = 2**31 - 1
_SECONDS_FROM_1601_TO_1970 = 11_644_473_600
# Active Directory's "never" is the largest 64-bit number; nothing past the year 9999 is a date.
_LAST_DATE = 253_402_214_400
# Whether each accountStatus disables. Home-made schemas use that name too, so another word says nothing.
_STATUS_WORDS = {
    **dict.fromkeys((b"active", b"true"), False),
    **dict.fromkeys((b"inactive", b"disabled", b"deleted", b"false"), True),
}


def _file_time(value: bytes) -> int | None:
    ticks = int(value)
    return ticks // 10_000_000 - _SECONDS_FROM_1601_TO_1970 if ticks > 0 else None


def _shadow_days(value: bytes) -> int | None:
    days = int(value)
    return days * 86_400 if days > 0 else None


def moment(value: bytes) -> int | None:
    """Parse a time in Active Directory's form or in LDAP's, or raise ValueError. "Never" gives None."""
    return _file_time(value) if value.isdigit() else generalized_time(value)


def _samba_disabled(flags: bytes) -> bool:
    if not re.fullmatch(rb"\[[A-Z ]*\]", flags.strip()):
        raise ValueError("not flags in brackets")
    return b"D" in flags


def _unix_seconds(value: bytes) -> int | None:
    seconds = int(value)
    return seconds if seconds > 0 and seconds != _SAMBA_NEVER else None


def _kerberos_time(value: bytes) -> int | None:
    return generalized_time(value) or None  # MIT's kadmin writes "never" as the first second of 1970


def _is_true(value: bytes) -> bool:
    word = value.strip().lower()
    if word not in (b"true", b"false"):
        raise ValueError("not a Boolean")
    return word == b"true"


def _status(value: bytes) -> bool | None:
    return _STATUS_WORDS.get(value.strip().lower())


def _has_bit(bit: int) -> Callable[[bytes], bool]:
    return lambda value: bool(int(value) & bit)


class StateAttribute(Struct, frozen=True):
    """An attribute, and how to read a value of it. Each function may raise ValueError."""

    spelling: str
    disables: Callable[[bytes], bool | None] | None = None  # it gives None for a value that says nothing
    expires: Callable[[bytes], int | None] | None = None
    starts: Callable[[bytes], int | None] | None = None
    says: str = "disabled"


_ROWS = (
    # Active Directory, and AD LDS
    StateAttribute("userAccountControl", disables=_has_bit(2)),
    StateAttribute("accountExpires", expires=_file_time),
    StateAttribute("msDS-UserAccountDisabled", disables=_is_true),
    # 389 and FreeIPA
    StateAttribute("nsAccountLock", disables=lambda value: value.strip().lower() == b"true"),
    # The password policy. Any other time is a lockout after wrong passwords, which anyone can cause.
    StateAttribute("pwdAccountLockedTime", lambda v: v.startswith(b"000001010000"), says="locked for good"),
    StateAttribute("pwdEndTime", expires=generalized_time),
    StateAttribute("pwdStartTime", starts=generalized_time),
    StateAttribute("shadowExpire", expires=_shadow_days),
    # eDirectory
    StateAttribute("loginDisabled", disables=_is_true),
    StateAttribute("loginExpirationTime", expires=generalized_time),
    StateAttribute("loginActivationTime", starts=generalized_time),
    # OpenDJ and its descendants
    StateAttribute("ds-pwp-account-disabled", disables=_is_true),
    StateAttribute("ds-pwp-account-expiration-time", expires=generalized_time),
    # authentik
    StateAttribute("ak-active", disables=lambda value: not _is_true(value)),
    # glauth
    StateAttribute("accountStatus", disables=_status),
    # Samba 3. The flag L is a lockout after wrong passwords.
    StateAttribute("sambaAcctFlags", disables=_samba_disabled),
    StateAttribute("sambaKickoffTime", expires=_unix_seconds),
    # MIT Kerberos. The bit is DISALLOW_ALL_TIX, which `modprinc -allow_tix` sets.
    StateAttribute("krbTicketFlags", disables=_has_bit(0x40)),
    StateAttribute("krbPrincipalExpiration", expires=_kerberos_time),
)
STATE_ATTRIBUTES = {row.spelling.lower(): row for row in _ROWS}


def disables(name: str) -> bool:
    """Return whether the attribute disables an account, for good or until it starts. Others expire it."""
    return STATE_ATTRIBUTES[name].expires is None


def proves_disabling(name: str, value: bytes, now: float) -> bool:
    """Tell whether this value shows that the directory can disable an account by this attribute.

    A date does only once it has passed: glauth gives every account a shadowExpire, and never uses it.
    """
    row = STATE_ATTRIBUTES[name]
    try:
        if row.disables:
            return row.disables(value) is not None
        end = row.expires(value) if row.expires else None
    except ValueError:
        return True  # an unreadable value disables the account
    return end is not None and end <= now


def read_states(names: tuple[str, ...], raw: RawAttributes, problems: list[str]) -> tuple[State, ...]:
    """Return what each of these attributes says, if it disables the account or gives it a start or an end."""
    states = (_read_state(name, raw.get(name, ()), problems) for name in names)
    return tuple(state for state in states if state)


def _read_state(name: str, values: Iterable[bytes], problems: list[str]) -> State | None:
    row, disabled = STATE_ATTRIBUTES[name], ""
    expires_at = starts_at = None
    for value in values:
        try:
            if row.disables and row.disables(value):
                disabled = disabled or _disabled_by(row)
            elif row.expires and (end := row.expires(value)) is not None:
                if end < (expires_at or _LAST_DATE):
                    expires_at = float(max(end, 1))
            elif row.starts and (start := row.starts(value)) and start > (starts_at or 0):
                starts_at = float(min(start, _LAST_DATE))
        except ValueError:
            problems.append(f"{name} has the unreadable value {value[:40].decode(errors='replace')!r}")
            disabled = disabled or _not_understood(name)
    return State(name, disabled, expires_at, starts_at) if disabled or expires_at or starts_at else None


def _disabled_by(row: StateAttribute) -> str:
    return f"{row.says} in the directory ({row.spelling})"


def _not_understood(name: str) -> str:
    return f"the directory's {name} cannot be understood"


def combined(states: Sequence[State]) -> tuple[str, float | None, float | None]:
    """Return the first reason why the account is disabled, its earliest expiry and its latest start."""
    if not states:
        return "", None, None
    return (
        next((state.disabled for state in states if state.disabled), ""),
        min((state.expires_at for state in states if state.expires_at), default=None),
        max((state.starts_at for state in states if state.starts_at), default=None),
    )


def states_of(entry: UserEntry, of_kind: Sequence[str], shown_now: Sequence[str]) -> Sequence[State]:
    """Return an entry's states. A mirror from 0.2.0 or earlier has only their sum, so they are inferred.

    Every attribute that can have given a date is taken to have given it.
    """
    if entry.states or not (entry.disabled or entry.expires_at or entry.starts_at):
        return entry.states
    names = entry.state_attributes
    if not names:  # 0.1.0 did not say which it showed, and knew fewer that give an expiry
        knew = {"accountexpires", "shadowexpire", "pwdendtime"}.intersection(of_kind) or {
            "krbprincipalexpiration"
        }
        has_expiry_still = not all(map(disables, shown_now))
        names = tuple(name for name in of_kind if disables(name) or (name in knew and not has_expiry_still))
    found = []
    for name in names:
        row = STATE_ATTRIBUTES[name]
        disabled = entry.disabled if entry.disabled in (_disabled_by(row), _not_understood(name)) else ""
        state = State(
            name, disabled, entry.expires_at if row.expires else None, entry.starts_at if row.starts else None
        )
        if state != State(name):
            found.append(state)
    return found


def not_started(entry: UserEntry, now: float) -> str:
    """Return the reason why the account is inactive if its start is still to come, and otherwise ""."""
    if entry.starts_at is None or entry.starts_at <= now:
        return ""
    rows = (STATE_ATTRIBUTES[name] for name in entry.state_attributes)
    names = ", ".join(row.spelling for row in rows if row.starts)
    start = datetime.fromtimestamp(entry.starts_at, UTC)
    return f"the account starts on {start:%Y-%m-%d %H:%M} UTC ({names})"


def is_not_started(reason: str) -> bool:
    """Tell whether `not_started` gave this reason. A stored ruling keeps only the sentence."""
    return re.fullmatch(r"the account starts on [\d-]+ [\d:]+ UTC \([\w, ]*\)", reason) is not None
