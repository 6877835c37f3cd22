"""Read every user and group of a source."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from syncd.directory.records import Read, Wanted

if TYPE_CHECKING:
    from syncd.settings import SourceSettings


def read_source(
    source: SourceSettings, wanted: Wanted, known: Mapping[bytes, str], progress: Callable[[int], None]
) -> Read:
    """Raises DirectoryError unless the read is whole.

    `known` maps the digests of entries that the caller already holds to their ids. `progress` gets the
    count of entries so far, which starts again from nothing when another try begins.
    """
    if source.ldif is not None:
        from syncd.directory.ldif_source import read_file

        return read_file(source, wanted, known, progress)

    from syncd.directory.collector import Collector
    from syncd.directory.connection import Connection
    from syncd.directory.discovery import discover
    from syncd.directory.failover import on_any_server

    def read_server(connection: Connection, url: str) -> Read:
        selection = discover(connection, source, wanted)
        return Collector(connection, selection, source.page_size, known, progress).read(url)

    return on_any_server(source, read_server)
