"""The file in which `audit --cursor-file` keeps its place: a record's id, and perhaps its time."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from syncd_store import audit_ids
from syncd_store.audit_stream import Place
from syncd_store.db import locks, sqlite_files
from syncd_store.errors import Invalid, Refused

_PLACE = re.compile(r"(\d{1,16})(?: (\d+\.\d+))?", re.ASCII)
_LONGEST = 100


@contextmanager
def held(path: Path) -> Iterator[None]:
    """Keep other readers from the file, as two would each print what the other has printed."""
    with locks.file_lock(path, "cursor", wait=False) as taken:
        if not taken:
            raise Refused(f"another `syncd audit` is using {path}")
        yield


def load(path: Path) -> Place | None:
    """Return the saved place, or None if there is no file yet."""
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            found = _PLACE.fullmatch(file.read(_LONGEST).strip())
    except FileNotFoundError:
        return None
    if not found or int(found[1]) > audit_ids.LARGEST:
        raise Invalid(
            f"{path} does not hold a record's id. Write the id of the last record that you have into it, "
            "or delete it to read from the start"
        )
    return Place(int(found[1]), float(found[2]) if found[2] else None)


def save(path: Path, place: Place) -> None:
    """Replace the file in one step, so that a crash leaves the old place or the new one."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.new")
    try:
        draft.unlink(missing_ok=True)
        sqlite_files.create_private(draft)
        with os.fdopen(os.open(draft, os.O_WRONLY | os.O_NOFOLLOW), "w") as file:
            file.write(f"{place.id}\n" if place.at is None else f"{place.id} {place.at!r}\n")
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as failure:
        raise OSError(f"cannot save the place in {path}: {failure.strerror}") from None
