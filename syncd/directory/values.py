"""Raw attribute values as text."""

import struct
from uuid import UUID

_GUIDS = frozenset({"objectguid", "ms-ds-consistencyguid"})
_SIDS = frozenset({"objectsid", "sidhistory"})
BINARY_ATTRIBUTES = _GUIDS | _SIDS
_TEXT_UUIDS = frozenset({"entryuuid", "nsuniqueid", "ipauniqueid"})


def texts(name: str, values: list[bytes], problems: list[str]) -> list[str]:
    """Decode values, putting U+FFFD for what no store can hold, and saying so in `problems`."""
    if name in BINARY_ATTRIBUTES:
        return [id_text(name, value) for value in values]
    try:
        decoded = [*map(bytes.decode, values)]
        if "\0" not in "".join(decoded):
            return decoded
    except UnicodeDecodeError:
        pass
    problems.append(f"{name} holds a NUL or bytes that are not UTF-8")
    return [value.decode(errors="replace").replace("\0", "\ufffd") for value in values]


def id_text(name: str, value: bytes) -> str:
    """An identifier as its server's own tools show it; in hexadecimal if it is bytes of no known form."""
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


def sid_text(value: bytes) -> str:
    """S-1-5-21-..., or nothing if the value is no SID. Samba's exports hold SIDs as text already."""
    if value[:4].upper() == b"S-1-" and value[4:].replace(b"-", b"").isdigit():
        return value.decode().upper()
    if len(value) < 8 or value[0] != 1 or len(value) != 8 + 4 * value[1]:
        return ""
    parts = (int.from_bytes(value[2:8]), *struct.unpack(f"<{value[1]}I", value[8:]))
    return "S-1-" + "-".join(map(str, parts))
