"""A bound connection and what discovery found on it, kept from one read to the next."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from msgspec.structs import replace

from syncd.directory.model.global_catalog import WARNING, is_global_catalog
from syncd.directory.model.kinds import Selection
from syncd.directory.model.records import DirectoryError, Read, Wanted
from syncd.directory.protocol.errors import FatalError

if TYPE_CHECKING:
    from syncd.directory.protocol.connection import Connection
    from syncd.settings import SourceSettings


@dataclass
class Session:
    source: SourceSettings
    wanted: Wanted
    connection: Connection
    url: str
    selection: Selection
    used: bool = False  # by an earlier read
    identity: str = ""
    has_invocation_id: bool = False
    sweep_owed: bool = False  # for writes that showed no entry
    sweep_affordable_at: float = 0  # by time.monotonic()
    warnings: list[str] = field(default_factory=list)  # about the server, for the read under way

    def run(self, work: Callable[[Session], Read]) -> Read:
        self.warnings = []
        read = work(self)
        if is_global_catalog(self.url):
            self.warnings.append(f"{self.url}: {WARNING}")
        return replace(read, warnings=[*self.warnings, *read.warnings]) if self.warnings else read


class Connections:
    """One session for each source. For one thread."""

    def __init__(self) -> None:
        self._sessions: dict[str, Session] = {}

    def close(self) -> None:
        for name in list(self._sessions):
            self.drop(name)

    def session(self, name: str) -> Session | None:
        return self._sessions.get(name)

    def drop(self, name: str) -> None:
        if session := self._sessions.pop(name, None):
            session.connection.close()

    def read(
        self,
        source: SourceSettings,
        wanted: Wanted,
        work: Callable[[Session], Read],
        progress: Callable[[int], None],
    ) -> Read:
        from syncd.directory.server.discovery import discover
        from syncd.directory.server.failover import on_any_server

        deadline = time.monotonic() + source.deadline
        if (kept := self._sessions.get(source.name)) and (kept.source, kept.wanted) == (source, wanted):
            kept.connection.extend(deadline)
            kept.used = True
            try:
                progress(0)
                return kept.run(work)
            except BaseException as error:
                self.drop(source.name)
                # Servers and firewalls close idle connections, so this is no outage yet.
                if isinstance(error, FatalError) or not isinstance(error, DirectoryError):
                    raise
        self.drop(source.name)

        def on_new_connection(connection: Connection, url: str) -> Read:
            session = Session(source, wanted, connection, url, discover(connection, source, wanted))
            read = session.run(work)
            self._sessions[source.name] = session
            return read

        return on_any_server(source, on_new_connection, deadline, partial(progress, 0))
