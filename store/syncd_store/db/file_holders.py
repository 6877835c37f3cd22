"""Which other processes have an SQLite file open. In WAL mode, each keeps a read lock on it."""

import fcntl
import os
import socket
import struct
import sys
from contextlib import suppress
from pathlib import Path

_FLOCK = struct.Struct("hhqqi4x")  # Linux's: the type, whence, start, length and pid
_KINDS = {"run": "a daemon", "serve": "a web server", "sync": "a sync"}


def holders(path: Path) -> list[str]:
    """Name each other process that has the file open and may be syncd. This one must have it open too."""
    status = path.stat()
    first = _one_holder(status)
    if first is None:
        return []
    listed = _listed_holders(status)
    if first not in listed:  # so the list is not whole, and cannot show that none of them is syncd
        return [_described(pid) for pid in sorted({first, *listed})]
    return [_described(pid) for pid in sorted(listed) if _may_be_syncd(pid)]


def _one_holder(status: os.stat_result) -> int | None:
    """Ask the kernel, which knows of those in other containers too, and gives 0 as their pid."""
    if sys.platform != "linux":
        return None
    # SQLite's own descriptor is borrowed, because closing another one would drop SQLite's locks.
    for entry in Path("/proc/self/fd").glob("*"):
        with suppress(OSError):  # it has been closed meanwhile
            if os.path.samestat(os.fstat(int(entry.name)), status):
                whole_file = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
                kind, *_, pid = _FLOCK.unpack(fcntl.fcntl(int(entry.name), fcntl.F_GETLK, whole_file))
                return None if kind == fcntl.F_UNLCK else int(pid)
    return None


def _listed_holders(status: os.stat_result) -> set[int]:
    """Read lines such as `6: POSIX ADVISORY READ 4242 fe:00:2811280 0 EOF`. A sandbox may hide them."""
    try:
        lines = Path("/proc/locks").read_text().splitlines()
    except OSError:
        return set()
    file = f"{os.major(status.st_dev):02x}:{os.minor(status.st_dev):02x}:{status.st_ino}"
    return {int(words[-4]) for words in map(str.split, lines) if words[-3] == file} - {os.getpid()}


def _may_be_syncd(pid: int) -> bool:
    """Tell syncd, or a program that imports it, from one that only reads the SQL views."""
    try:
        return b"/msgspec/" in Path(f"/proc/{pid}/maps").read_bytes()  # every release loads this library
    except OSError:
        return True


def _described(pid: int) -> str:
    if pid <= 0:
        return "a process in another container"
    return f"{_kind(pid)} on {socket.gethostname()} (pid {pid})"


def _kind(pid: int) -> str:
    """Say what the process is. Its arguments are not repeated, since another program's may be secret."""
    try:
        words = Path(f"/proc/{pid}/cmdline").read_text(errors="replace").split("\0")
    except OSError:
        return "a process"
    if not any(Path(word).name == "syncd" for word in words[:5]):  # after Python and its options
        return f"the program {Path(words[0].partition(' ')[0]).name!r}"
    return next((_KINDS[word] for word in words if word in _KINDS), "a command")
