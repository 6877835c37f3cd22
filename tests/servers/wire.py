"""Just enough BER for the proxy. It shares no code with the product's decoder, which it is there to test."""

from dataclasses import dataclass, field

SEQUENCE, SET, STRING, ENUMERATED = 0x30, 0x31, 0x04, 0x0A
BIND, SEARCH, ENTRY, DONE = 0x60, 0x63, 0x64, 0x65
KINDS = {BIND: "bind", 0x42: "unbind", SEARCH: "search", 0x50: "abandon", 0x77: "extended"}
PAGED_RESULTS = "1.2.840.113556.1.4.319"


@dataclass
class Request:
    connection: int  # counted from 1
    kind: str
    dn: str = ""  # a bind's name or a search's base
    scope: str = ""
    filter: str = ""
    attributes: list[str] = field(default_factory=list)
    controls: dict[str, bytes] = field(default_factory=dict)
    cookie: bytes = b""  # of the paged results control


def pack(tag, *parts):
    body = b"".join(parts)
    length = bytes([len(body)]) if len(body) < 0x80 else b"\x84" + len(body).to_bytes(4)
    return bytes([tag]) + length + body


def unpack(data):
    """The (tag, body) pairs that follow one another in data."""
    items, at = [], 0
    while at < len(data):
        tag, length = data[at : at + 2]
        at += 2
        if length & 0x80:
            width = length & 0x7F
            length, at = int.from_bytes(data[at : at + width]), at + width
        items.append((tag, data[at : at + length]))
        at += length
    return items


def repack(tag, items):
    return pack(tag, *(pack(*item) for item in items))


def widen(tag, body):
    """As Windows packs it: each constructed element has its length in four bytes, however short."""
    if not tag & 0x20:
        return pack(tag, body)
    items = unpack(body)
    if items[:1] == [(STRING, PAGED_RESULTS.encode())] and items[-1][1][:1] == bytes([SEQUENCE]):
        items[-1] = (STRING, widen(*unpack(items[-1][1])[0]))
    body = b"".join(widen(*item) for item in items)
    return bytes([tag, 0x84]) + len(body).to_bytes(4) + body


def messages(stream):
    """Each message as its items: id, operation and perhaps controls."""
    while len(head := stream.read(2)) == 2:
        length = int.from_bytes(stream.read(head[1] & 0x7F)) if head[1] & 0x80 else head[1]
        body = stream.read(length)
        if len(body) < length:
            return
        yield unpack(body)


def controls(message):
    found = [unpack(control) for _, control in unpack(message[2][1])] if len(message) > 2 else []
    return {oid.decode(): dict(rest).get(STRING, b"") for (_, oid), *rest in found}


def page_cookie(message):
    value = controls(message).get(PAGED_RESULTS)
    return unpack(unpack(value)[0][1])[1][1] if value else b""


def describe(connection, message):
    tag, body = message[1]
    request = Request(connection, KINDS.get(tag, hex(tag)), controls=controls(message))
    if tag == BIND:
        request.dn = unpack(body)[1][1].decode()
    elif tag == SEARCH:
        base, scope, *_, search_filter, attributes = unpack(body)
        request.dn, request.scope = base[1].decode(), ("base", "one", "sub")[scope[1][0]]
        request.filter = _filter(*search_filter)
        request.attributes = [name.decode() for _, name in unpack(attributes[1])]
        request.cookie = page_cookie(message)
    return request


def _filter(tag, body):
    """For tests to look into, so values are not escaped."""
    choice = tag & 0x1F
    if choice == 7:
        return f"({body.decode()}=*)"
    items = unpack(body)
    if choice <= 2:
        return f"({'&|!'[choice]}{''.join(_filter(*item) for item in items)})"
    if choice == 4:
        pieces = unpack(items[1][1])
        pattern = b"*".join(piece for _, piece in pieces)
        pattern = b"*" * (pieces[0][0] != 0x80) + pattern + b"*" * (pieces[-1][0] != 0x82)
        text = items[0][1] + b"=" + pattern
    elif choice == 9:
        parts = dict(items)
        rule = b":" + parts[0x81] if 0x81 in parts else b""
        text = parts.get(0x82, b"") + rule + b":=" + parts[0x83]
    else:
        text = items[0][1] + {3: b"=", 5: b">=", 6: b"<=", 8: b"~="}[choice] + items[1][1]
    return f"({text.decode(errors='backslashreplace')})"
