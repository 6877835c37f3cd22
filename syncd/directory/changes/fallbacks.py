"""What to tell the administrator when a server refuses the usual way to read it."""

from syncd.directory.changes.cursor import Cursor
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.search import paging_refusal


def fallbacks(connection: Connection, cursor: Cursor, why: str) -> dict[str, str]:
    """Return a warning for each fallback in use, by a lasting key. `cursor` and `why` are feeds.start's."""
    found = {"paging": paging_fallback(connection), cursor.feed: feed_fallback(cursor, why)}
    return {key: warning for key, warning in found.items() if warning}


def paging_fallback(connection: Connection) -> str:
    refusal = paging_refusal(connection)
    if not refusal:
        return ""
    return (
        f"the server refuses paged searches ({refusal}), so it is read without paging, which works "
        "up to its size limit; allow paging, lower page_size, or set page_size = 0"
    )


def feed_fallback(cursor: Cursor, why: str) -> str:
    if not why:
        return ""
    if cursor.feed == "none":
        return (
            f"every sync reads everything, because {why}. If the server has modifyTimestamp, let the account "
            'read and search it and the id, within its size limit; otherwise set deltas = "off"'
        )
    return (
        f"changes come from modifyTimestamp, and deletions wait for a sweep, because {why}. "
        'Fix that, or set deltas = "timestamps"'
    )
