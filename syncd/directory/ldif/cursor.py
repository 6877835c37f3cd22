"""Tell that an LDIF file is as it was, without parsing it."""

import time
from hashlib import file_digest
from pathlib import Path

# A file system's clock ticks this slowly at worst, and two writes within a tick look like one.
_TICK = 2.0


def file_cursor(path: Path, old: str) -> str:
    """Return the file's checksum, then its stat stamp if that is old enough to trust; "" if unreadable."""
    try:
        status = path.stat()
        stamp = f"{status.st_ino}-{status.st_size}-{status.st_mtime_ns}-{status.st_ctime_ns}"
        if old.partition(" ")[2] == stamp:
            return old
        if not path.is_file():
            return ""  # a pipe can be read only once
        settled = time.time() - status.st_ctime > _TICK
        with path.open("rb") as file:
            return f"{file_digest(file, 'sha256').hexdigest()} {stamp if settled else ''}"
    except OSError:
        return ""  # the read itself reports the error


def same_content(cursor: str, other: str) -> bool:
    return bool(cursor) and cursor.partition(" ")[0] == other.partition(" ")[0]
