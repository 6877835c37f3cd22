"""What must hold for any bytes. Each target lets only its parser's own error pass, and says if it parsed."""

import tempfile
import zlib
from base64 import b64encode
from contextlib import suppress
from pathlib import Path

from syncd.directory.changes import feed_syncrepl
from syncd.directory.ldif.filter_match import compile_filter
from syncd.directory.model.filters import Combination, FilterError, parse_filter
from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol import replies
from syncd.directory.protocol.requests import PAGED_RESULTS, search_request
from syncd_mappings.dn import DnError, first_value, fold_value, is_under, normalize, normalize_all
from tests.ldif import read_ldif
from tests.servers.wire import unpack


def _or_none(error, function, *arguments):
    with suppress(error):
        return function(*arguments)
    return None


def _somewhere_in(data):
    return zlib.crc32(data) % len(data)


def _escaped(value):
    return "".join(f"\\{byte:02x}" for byte in value)


def check_replies(data):
    messages, end, needed = _or_none(DirectoryError, replies.split_messages, data) or ([], 0, 0)
    if not messages:
        return False
    assert needed > len(data) - end
    cut = _somewhere_in(data[:end])
    fewer, earlier, needed = replies.split_messages(data[:cut])
    assert len(fewer) < len(messages) and fewer == messages[: len(fewer)]
    assert cut < earlier + needed <= end
    return None not in [_or_none(DirectoryError, _check_message, message) for message in messages]


def _check_message(message):
    body = message.body
    if message.operation == replies.ENTRY:
        decoded = replies.decode_entry(body)
        (_, dn), (_, listed), *unknown = unpack(body)
        expected = {}
        for (_, name), (_, values), *_ in (unpack(attribute) for _, attribute in unpack(listed)):
            expected.setdefault(name.decode("latin-1").lower(), []).extend(
                value for _, value in unpack(values)
            )
        assert decoded == replies.decode_entry(body) == (dn.decode(errors="replace"), expected)
        cut = _or_none(DirectoryError, replies.decode_entry, body[: _somewhere_in(body)])
        assert cut is None or (unknown and cut == decoded)
    elif message.operation == replies.DONE:
        assert replies.decode_result(body).code == int.from_bytes(unpack(body)[0][1])
    elif message.operation == replies.REFERENCE:
        assert len(replies.decode_reference(body)) == len(unpack(body))
    controls = replies.decode_controls(message.controls)
    if (paging := controls.get(PAGED_RESULTS)) is not None:
        assert replies.decode_page_cookie(paging) == unpack(unpack(paging)[0][1])[1][1]
        if len(unpack(paging)) == 1:  # or the cut may take only an unknown part
            assert (
                _or_none(DirectoryError, replies.decode_page_cookie, paging[: _somewhere_in(paging)]) is None
            )
    elif controls or message.operation == replies.INTERMEDIATE:
        refresh = feed_syncrepl._Refresh(b"old")
        with suppress(feed_syncrepl.FullReadNeeded):
            feed_syncrepl._take(message, refresh)
        assert refresh.cookie == b"old" or refresh.cookie in body + message.controls
        assert all(uuid in body + message.controls for uuid in refresh.present + refresh.deleted)
    return True


def check_dn(data):
    text = data.decode(errors="surrogateescape")
    key = _or_none(DnError, normalize, text)
    assert _or_none(DnError, normalize_all, ["dc=x", text]) == (None if key is None else ["dc=x", key])
    assert _or_none(DnError, normalize, " " + text) == key  # the space keeps it off the fast path
    value = data.decode(errors="replace")
    named = normalize(f"cn={_escaped(value.encode())},dc=x")
    assert first_value(named) == fold_value(value) == fold_value(fold_value(value))
    assert named.count(",") == 1
    if key:
        assert normalize(key) == key
        assert not {"\n", "\0"} & set(key)
        assert is_under(normalize("cn=a," + text), key)
        assert first_value(key) == fold_value(first_value(key))
    return key is not None


def check_ldif(data):
    with tempfile.NamedTemporaryFile(suffix=".ldif") as file:

        def read(content):
            Path(file.name).write_bytes(content)
            return _or_none(DirectoryError, read_ldif, Path(file.name))

        entries = read(data)
        if not entries:
            return False
        # Joined ranges can leave names that mean something else when they are written plainly.
        if any(n in ("dn", "changetype") or ";range=" in n for _, attributes in entries for n in attributes):
            return True
        pages = [_page(entry, more=entry is not entries[-1]) for entry in entries]
        export = b"".join(pages)
        assert read(export) == entries
        for cut in (_somewhere_in(export), pages[0].rindex(b"cookie=") + len(b"cookie=")):
            assert read(export[:cut]) in (None, [], entries)
    return True


def _page(entry, more):
    """One entry as a page of ldapsearch's output."""
    dn, attributes = entry
    pairs = [("dn", dn.encode()), *((name, value) for name, values in attributes.items() for value in values)]
    lines = [b"%s:\n : %s\n" % (name.encode(), b64encode(value)) for name, value in pairs]
    header = b"# extended LDIF\n# with pagedResults control: size=1\n"
    trailer = b"\nsearch: 2\nresult: 0 Success\npagedresults: cookie=%s\n" % (b"AgAA" if more else b"")
    return header + b"".join(lines) + trailer


def check_filters(data):
    text = data.decode(errors="surrogateescape")
    parsed = _or_none(FilterError, parse_filter, text)
    request = _or_none(DirectoryError, search_request, "dc=x", text, ("cn",), "sub")
    if parsed is None:
        return False
    plain = _written(parsed)
    assert _written(parse_filter(plain)) == plain
    assert _from_wire(*unpack(unpack(request)[0][1])[6]) == plain
    assert _or_none(FilterError, parse_filter, text[: _somewhere_in(data) % len(text.rstrip())]) is None
    entry = {"cn": [data], "uidnumber": [b"7"]}
    assert _or_none(FilterError, lambda: compile_filter(parsed)(entry)) in (None, True, False)
    return True


def _written(parsed):
    if isinstance(parsed, Combination):
        return f"({parsed.operator}{''.join(map(_written, parsed.parts))})"
    name = parsed.attribute + ":dn" * parsed.in_dn + (parsed.rule and ":" + parsed.rule)
    return f"({name}{parsed.operator}{'*'.join(map(_escaped, parsed.pieces))})"


def _from_wire(tag, body):
    if tag == 0x87:
        return f"({body.decode().lower()}=*)"
    items = unpack(body)
    if tag in (0xA0, 0xA1, 0xA2):
        return f"({'&|!'[tag - 0xA0]}{''.join(_from_wire(*item) for item in items)})"
    if tag == 0xA9:
        parts = dict(items)
        assert list(parts) == sorted(parts)
        name = (
            parts.get(0x82, b"") + b":dn" * (0x84 in parts) + (b":" + parts[0x81] if 0x81 in parts else b"")
        )
        return f"({name.decode().lower()}:={_escaped(parts[0x83])})"
    (_, name), (_, value) = items
    if tag == 0xA4:
        pieces = unpack(value)
        middle = [piece for kind, piece in pieces if kind == 0x81]
        pattern = [dict(pieces).get(0x80, b""), *middle, dict(pieces).get(0x82, b"")]
        return f"({name.decode().lower()}={'*'.join(map(_escaped, pattern))})"
    operator = {0xA3: "=", 0xA5: ">=", 0xA6: "<=", 0xA8: "~="}[tag]
    return f"({name.decode().lower()}{operator}{_escaped(value)})"


TARGETS = {"replies": check_replies, "dn": check_dn, "ldif": check_ldif, "filters": check_filters}
