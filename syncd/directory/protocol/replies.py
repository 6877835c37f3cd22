"""Decode what a server sends in answer to a search (RFC 4511). ldap3's own decoding is too slow.

Every length is checked against the element around it. Malformed bytes raise DirectoryError and nothing else.
Unknown parts at the end of a sequence are ignored (RFC 4511, section 4).
"""

import struct
from collections.abc import Iterator

from msgspec import Struct

from syncd.directory.model.records import DirectoryError, RawAttributes

# Room for a group of some three million members in one entry.
MAX_MESSAGE_BYTES = 256 * 2**20
MAX_VALUES = 4_000_000  # a tiny value takes ten times as much memory as it does of a message

ENTRY, DONE, REFERENCE, EXTENDED, INTERMEDIATE = 0x64, 0x65, 0x73, 0x78, 0x79
BOOLEAN, INTEGER, OCTETS, ENUMERATED, SEQUENCE, SET = 0x01, 0x02, 0x04, 0x0A, 0x30, 0x31
CONTROLS, _REFERRAL, _RESPONSE_NAME, _RESPONSE_VALUE = 0xA0, 0xA3, 0x80, 0x81
_DATA = (OCTETS, SEQUENCE, SET)
_LONGEST_HEADER = 10

# Most attributes are one short value. The bytes before it (tags, lengths and name) recur from entry
# to entry, so each such header is checked once, and then stands for its name.
# They are kept by the size of a sequence's tag and length: 2 bytes, or 6 from Windows, which writes
# the length of every constructed element in four.
_SHORT, _WIDE, _FOUR_BYTES = 2, 6, 0x84
_checked_headers: dict[int, dict[bytes, str]] = {_SHORT: {}, _WIDE: {}}
_MOST_HEADERS = 10_000
_four_bytes = struct.Struct(">I").unpack_from


class Message(Struct, gc=False):
    id: int
    operation: int  # ENTRY, DONE and so on
    body: bytes  # for the decode_ function of that operation
    controls: bytes  # for decode_controls


class LdapResult(Struct, frozen=True):
    code: int
    matched_dn: str = ""
    message: str = ""
    referrals: tuple[str, ...] = ()


def split_messages(data: bytes) -> tuple[list[Message], int, int]:
    """Return the whole messages that `data` starts with, where they end, and the least size of the next."""
    messages: list[Message] = []
    at, size = 0, len(data)
    while at + 2 <= size:
        if data[at] != SEQUENCE:
            raise _malformed("it is not LDAP")
        start, length = at + 2, data[at + 1]
        if length > 127:
            start += length - 128
            if not at + 2 < start <= at + _LONGEST_HEADER:
                raise _malformed("a length is indefinite or too long")
            if start > size:
                break
            length = int.from_bytes(data[at + 2 : start])
            if length > MAX_MESSAGE_BYTES:
                raise _too_large(f"{length:,} bytes, over the limit of {MAX_MESSAGE_BYTES:,}")
        end = start + length
        if end > size:
            return messages, at, end - at
        id_start, id_end = _span(data, start, end, INTEGER)
        body_start, body_end = _span(data, id_end, end)
        controls = _trailing(data[body_end:end]).get(CONTROLS, b"") if body_end < end else b""
        message_id = int.from_bytes(data[id_start:id_end])
        messages.append(Message(message_id, data[id_end], data[body_start:body_end], controls))
        at = end
    return messages, at, size - at + 1


def decode_entry(body: bytes) -> tuple[str, RawAttributes]:
    size = len(body)
    start, at = _span(body, 0, size, OCTETS)
    dn = body[start:at].decode(errors="replace")
    at, end = _span(body, at, size, SEQUENCE)
    if end != size:
        _trailing(body[end:])
        body, size = body[:end], end
    head = _WIDE if at + 1 < size and body[at + 1] == _FOUR_BYTES else _SHORT
    # From the start of an attribute: the last byte of its length, and the length of its name.
    own_length, name_length = head - 1, head + 1
    header_without_name, checked, last = 2 * head + 4, _checked_headers[head], size - name_length
    attributes: RawAttributes = {}
    count = 0
    while at < last:
        start = at + header_without_name + body[at + name_length]
        name = checked.get(body[at:start])
        if name is not None and name not in attributes:
            at += head + body[at + own_length]
            attributes[name] = [body[start:at]]
            continue
        name, values, at = _attribute(body, at, start - 2, head)
        attributes.setdefault(name, []).extend(values)
        if (count := count + (len(values) or 1)) > MAX_VALUES:
            raise _too_many()
    while at < size:  # an attribute that is shorter than the header of a wide one
        name, values, at = _attribute(body, at, 0, head)
        attributes.setdefault(name, []).extend(values)
    if at != size:
        raise _malformed("an attribute does not end where its entry does")
    return dn, attributes


def _attribute(body: bytes, at: int, expected: int, head: int) -> tuple[str, list[bytes], int]:
    """`expected` is where the values start if the lengths are written as `head` says."""
    start, end = _span(body, at, len(body), SEQUENCE)
    name_start, name_end = _span(body, start, end, OCTETS)
    name = body[name_start:name_end].decode("latin-1").lower()
    values_start, values_end = _span(body, name_end, end, SET)
    if values_end != end:
        _trailing(body[values_end:end])
    values = _strings(body[values_start:values_end])
    if (
        len(values) == 1
        and (start, name_start, values_start) == (at + head, start + 2, expected)
        and end == expected + 2 + len(values[0]) == start + body[start - 1]
        and len(_checked_headers[head]) < _MOST_HEADERS
    ):
        _checked_headers[head][body[at : expected + 2]] = name
    return name, values, end


def decode_result(body: bytes) -> LdapResult:
    """Decode the result that a DONE or EXTENDED message starts with."""
    parts = list(elements(body))
    if [tag for tag, _ in parts[:3]] != [ENUMERATED, OCTETS, OCTETS] or not 0 < len(parts[0][1]) <= 4:
        raise _malformed("a result lacks its code, DN or message")
    referrals = decode_reference(dict(parts[3:]).get(_REFERRAL, b""))
    return LdapResult(int.from_bytes(parts[0][1]), _text(parts[1][1]), _text(parts[2][1]), referrals)


def decode_reference(body: bytes) -> tuple[str, ...]:
    return tuple(map(_text, _strings(body)))


def decode_intermediate(body: bytes) -> tuple[str, bytes]:
    """Return the OID and value of an intermediate response."""
    parts = dict(elements(body))
    return _text(parts.get(_RESPONSE_NAME, b"")), parts.get(_RESPONSE_VALUE, b"")


def decode_controls(controls: bytes) -> dict[str, bytes]:
    """Return each control's value, by OID."""
    values = {}
    for tag, control in elements(controls):
        parts = [part for part in elements(control) if part[0] != BOOLEAN]
        while len(parts) > 1 and parts[-1][0] not in _DATA:
            parts.pop()
        if tag != SEQUENCE or [kind for kind, _ in parts] not in ([OCTETS], [OCTETS, OCTETS]):
            raise _malformed("a control is not an OID and a value")
        values[_text(parts[0][1])] = parts[1][1] if len(parts) == 2 else b""
    return values


def decode_page_cookie(value: bytes) -> bytes:
    """Return the cookie in a paged results control (RFC 2696), which is empty after the last page."""
    content = _last(value, 0, len(value), SEQUENCE)
    _, at = _span(content, 0, len(content), INTEGER)
    return _last(content, at, len(content), OCTETS)


def elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Split a row of BER elements into the tag and content of each."""
    at = count = 0
    while at < len(data):
        if (count := count + 1) > MAX_VALUES:
            raise _too_many()
        start, end = _span(data, at, len(data))
        yield data[at], data[start:end]
        at = end


def _strings(data: bytes) -> list[bytes]:
    values: list[bytes] = []
    at, size = 0, len(data)
    for _ in range(MAX_VALUES + 1):
        if at == size:
            return values
        start = at + 2
        if start > size or data[at] != OCTETS or data[at + 1] > 127 or (end := start + data[at + 1]) > size:
            start, end = _span(data, at, size, OCTETS)
        values.append(data[start:end])
        at = end
    raise _too_many()


def _last(data: bytes, at: int, limit: int, tag: int) -> bytes:
    start, end = _span(data, at, limit, tag)
    if end != limit:
        _trailing(data[end:limit])
    return data[start:end]


def _trailing(data: bytes) -> dict[int, bytes]:
    """Return what follows the required parts of a sequence, by tag."""
    parts: dict[int, bytes] = {}
    for tag, content in elements(data):
        # Not an extension, but values, attributes or entries that a wrong length has left outside.
        if tag in _DATA or (tag == CONTROLS and tag in parts):
            raise _malformed("data follows the last element")
        parts[tag] = content
    return parts


def _span(data: bytes, at: int, limit: int, tag: int | None = None) -> tuple[int, int]:
    """Return where the content of the element at `at` starts and ends."""
    start = at + 2
    if start > limit or (tag is not None and data[at] != tag):
        raise _malformed("an element is missing or of the wrong type")
    length = data[at + 1]
    if length > 127:
        if length == _FOUR_BYTES and start + 4 <= limit:
            length = _four_bytes(data, start)[0]
            start += 4
        elif length == 128:
            raise _malformed("a length is indefinite")
        else:
            start += length - 128
            length = int.from_bytes(data[at + 2 : start])
    if start + length > limit:
        raise _malformed("an element is longer than the one around it")
    return start, start + length


def _text(value: bytes) -> str:
    return value.decode(errors="replace")


def _too_many() -> DirectoryError:
    return _too_large(f"more values than the limit of {MAX_VALUES:,}")


def _too_large(size: str) -> DirectoryError:
    return DirectoryError(
        f"a reply has {size}; shrink the entry, or leave it out with user_filter or group_filter"
    )


def _malformed(cause: str) -> DirectoryError:
    return DirectoryError(f"the reply is malformed ({cause}); check that the URL names an LDAP server")
