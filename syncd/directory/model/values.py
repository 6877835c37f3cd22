"""Raw attribute values as text."""

import math
import re
import struct
from contextlib import suppress
from functools import lru_cache
from uuid import UUID

from syncd_mappings.comparisons import exact_time

_GUIDS = frozenset({"objectguid", "ms-ds-consistencyguid"})
_SIDS = frozenset({"objectsid", "sidhistory"})
BINARY_ATTRIBUTES = _GUIDS | _SIDS
_TEXT_UUIDS = frozenset({"entryuuid", "nsuniqueid", "ipauniqueid"})
_UNSAFE_IN_FILTER = re.compile(rb"[^A-Za-z0-9-]")


def texts(name: str, values: list[bytes], problems: list[str]) -> list[str]:
    """Decode values, putting U+FFFD for what no store can hold, and saying so in `problems`."""
    if name in BINARY_ATTRIBUTES:
        return [id_text(name, value) for value in values]
    try:
        if len(values) == 1 and "\0" not in (text := values[0].decode()):
            return [text]
        decoded = b"\0".join(values).decode().split("\0") if values else []
        if len(decoded) == len(values):
            return decoded
    except UnicodeDecodeError:
        pass
    problems.append(f"{name} holds a NUL or bytes that are not UTF-8")
    return [value.decode(errors="replace").replace("\0", "\ufffd") for value in values]


def id_text(name: str, value: bytes) -> str:
    """Write an identifier as its server's own tools show it, or in hexadecimal if its form is unknown."""
    if name in _GUIDS and len(value) == 16:
        return str(UUID(bytes_le=value))
    if name in _SIDS and (sid := sid_text(value)):
        return sid
    try:
        text = value.decode()
    except UnicodeDecodeError:
        return value.hex()
    if not text.isprintable():
        return value.hex()
    return text.strip().lower() if name in _TEXT_UUIDS or name in _GUIDS else text.strip()


def id_bytes(name: str, text: str) -> bytes:
    """Turn the text of a server's own id into the bytes that the server stores."""
    if name in _GUIDS:
        with suppress(ValueError):
            return UUID(text).bytes_le
    return text.encode()


def escaped(value: bytes) -> str:
    """Escape a value for use in a filter."""
    return _UNSAFE_IN_FILTER.sub(lambda found: b"\\%02x" % found[0][0], value).decode()


def generalized_time(value: bytes) -> int:
    return math.floor(exact_time(value))


def timestamp(values: list[bytes] | None) -> int | None:
    """Parse a generalized time into seconds since the epoch. Return None if it is absent or unreadable."""
    return _timestamp(values[0]) if values else None


@lru_cache(maxsize=256)
def _timestamp(value: bytes) -> int | None:
    try:
        return generalized_time(value)
    except ValueError:
        return None


def sid_text(value: bytes) -> str:
    """Write a SID as S-1-5-21-..., or return "" if it is none. Samba's exports hold SIDs as text already."""
    if value[:4].upper() == b"S-1-" and value[4:].replace(b"-", b"").isdigit():
        return value.decode().upper()
    if len(value) < 8 or value[0] != 1 or len(value) != 8 + 4 * value[1]:
        return ""
    parts = (int.from_bytes(value[2:8]), *struct.unpack(f"<{value[1]}I", value[8:]))
    return "S-1-" + "-".join(map(str, parts))
