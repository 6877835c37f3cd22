"""The log lines of sign-ins. deploy/fail2ban.conf matches them, and needs the address to come first.

`login` is only ever a stored user's, never what was typed: people type their password there.
"""

from typing import Literal

import structlog


def signed_in(address: str, login: str, by: Literal["password", "proxy"]) -> None:
    structlog.get_logger().info("signed in", address=address, login=login, by=by)


def failed(address: str, login: str | None, reason: str) -> None:
    _warn("sign-in failed", address, login, reason=reason)


def not_allowed(address: str, login: str, by: Literal["password", "proxy"], reason: str) -> None:
    """Log someone who proved who they are, but may not come in. It is no guess, so it must ban nobody."""
    _warn("sign-in not allowed", address, login, by=by, reason=reason)


def not_checked(address: str, login: str | None) -> None:
    """Log an attempt that the directory did not answer. It is no failure, or an outage would ban everyone."""
    _warn("sign-in not checked", address, login)


def lockout_began(address: str, login: str | None, of: str, seconds: int) -> None:
    _warn("lockout began", address, login, of=of, seconds=seconds)


def locked_out(address: str, login: str | None) -> None:
    _warn("sign-in locked out", address, login)


def _warn(event: str, address: str, login: str | None, **more: object) -> None:
    structlog.get_logger().warning(event, address=address, **({"login": login} if login else {}), **more)
