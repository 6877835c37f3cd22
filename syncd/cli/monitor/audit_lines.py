"""`audit --format jsonl`: one record a line, the oldest first, from a saved place.

The store is open only while a page is read, and never while a line waits for its reader. The place is saved
after the lines, so a crash can repeat records and cannot skip any.
"""

import gc
import json
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

import msgspec
import typer
from sqlalchemy import Connection

from syncd.cli.monitor import cursor_file
from syncd.cli.printing.lines import Lines
from syncd.cli.printing.output import tell, warn
from syncd_store import audit_stream
from syncd_store.audit_stream import NewerStoreError, NoStoreError, Page, Place
from syncd_store.errors import StoreError
from syncd_store.history import Filter

_PAGE = 1000
_POLL = 1.0  # seconds
# After this many seconds without the store a follower fails, so that whatever watches it can tell.
_PATIENCE = 900.0

_IfNone = Callable[[Connection, Filter], None]
# Its output is ASCII, so nothing in it can pass for the end of a line or drive a terminal.
_encode = json.JSONEncoder(separators=(",", ":"), default=msgspec.to_builtins).encode


class _Reader:
    def __init__(self, url: str, wanted: Filter, if_none: _IfNone, cursor: Path | None) -> None:
        self.lines = Lines()
        self.place: Place | None = None
        self._url, self._wanted, self._cursor = url, wanted, cursor
        self._if_none: _IfNone | None = if_none

    def read(self, limit: int) -> Page:
        with audit_stream.snapshot(self._url) as db:
            page = audit_stream.read(db, self._wanted, self.place, limit)
            if self._if_none and not page.records:
                self._if_none(db, self._wanted)
        self._if_none = None
        return page

    def print(self, page: Page) -> None:
        """Print as much of the page as a stop allows, and move the place that far."""
        earlier = self.place
        try:
            for record in page.records:
                if not self.lines.write(_encode(record)):
                    return
                if lost := audit_stream.lost_to_restore(record, self.place.id if self.place else 0):
                    warn(f"a restore replaced the records from {lost[0]} to {lost[-1]} before they were read")
                self.place = Place(record["id"])
            self.place = page.end
        finally:
            if self._cursor and self.place and self.place != earlier:
                self.lines.make_durable()
                cursor_file.save(self._cursor, self.place)


def print_audit_lines(
    url: str,
    wanted: Filter,
    after: int | None,
    cursor: Path | None,
    limit: int | None,
    *,
    follow: bool,
    if_none: _IfNone,
) -> None:
    """Print the records after a place. `if_none` may explain why the first read found nothing."""
    gc.enable()  # memory must not grow with the stream
    reader = _Reader(url, wanted, if_none, cursor)
    with ExitStack() as stack:
        stack.enter_context(reader.lines.stopping_between_lines())
        if cursor:
            stack.enter_context(cursor_file.held(cursor))
            reader.place = cursor_file.load(cursor)
        elif after is not None:
            reader.place = Place(after)
        for page in _pages_for_ever(reader) if follow else _pages_so_far(reader, limit):
            reader.print(page)
    # A listing that was interrupted must not pass for a whole one.
    if not follow and reader.lines.stopped_by in (signal.SIGTERM, signal.SIGINT):
        raise typer.Exit(128 + reader.lines.stopped_by)


def _pages_so_far(reader: _Reader, limit: int | None) -> Iterator[Page]:
    printed = 0
    while not reader.lines.stopped_by:
        try:
            page = reader.read(min(_PAGE, limit - printed) if limit else _PAGE)
        except NoStoreError as missing:
            if reader.place and reader.place.id:
                raise
            tell(f"{missing}: `syncd sync` makes it", "note")
            return
        yield page
        printed += len(page.records)
        if not page.more:
            return
        if printed == limit:
            tell(f"--limit stopped this at {limit:,}; more records follow after {page.end.id}", "note")
            return


def _pages_for_ever(reader: _Reader) -> Iterator[Page]:
    away_since: float | None = None
    while not reader.lines.stopped_by:
        try:
            page = reader.read(_PAGE)
        except NewerStoreError:
            raise
        except StoreError as failure:
            if away_since is None:
                away_since = time.monotonic()
                warn(f"{failure}. Waiting for the store")
            elif time.monotonic() - away_since > _PATIENCE:
                raise
            reader.lines.rest(_POLL)
            continue
        if away_since is not None:
            away_since = None
            tell("the store answers again", "note")
        yield page
        if not page.more:
            reader.lines.rest(_POLL)
