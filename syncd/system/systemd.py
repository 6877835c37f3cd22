"""Telling systemd how the service is doing (sd_notify). Without systemd, nothing happens."""

import os
import socket
import time
from contextlib import suppress


def notify(**state: object) -> bool:
    """Send the state to systemd, and return whether it was sent."""
    address = os.environ.get("NOTIFY_SOCKET", "")
    if not address.startswith(("/", "@")):
        return False
    message = "".join(f"{key}={' '.join(str(value).split())}\n" for key, value in state.items())
    with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as connection:
        connection.settimeout(1)
        connection.sendto(
            message.encode(errors="replace"), "\0" + address[1:] if address[0] == "@" else address
        )
        return True
    return False


def notify_reloading() -> None:
    notify(RELOADING=1, MONOTONIC_USEC=time.monotonic_ns() // 1000)


def watchdog_interval() -> float | None:
    """Return the seconds within which systemd expects to hear from this process."""
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
    return int(microseconds) / 1e6 if ours and microseconds.isdigit() else None
