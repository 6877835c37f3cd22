from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from ldap3.operation.search import search_result_entry_response_to_dict_fast
from ldap3.strategy.base import BaseStrategy
from ldap3.utils.asn1 import decode_message_fast, ldap_result_to_dict_fast

from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol import replies


def pack(tag, *parts, wide=False):
    """`wide` writes every length in four bytes, as BER allows."""
    content = b"".join(parts)
    if len(content) < 128 and not wide:
        return bytes([tag, len(content)]) + content
    width = 4 if wide else (len(content).bit_length() + 7) // 8
    return bytes([tag, 128 + width]) + len(content).to_bytes(width) + content


def message(operation, *controls, number=7):
    trailer = pack(0xA0, *controls) if controls else b""
    return pack(0x30, pack(2, number.to_bytes(number.bit_length() // 8 + 1)), operation, trailer)


texts = st.text(max_size=20).map(str.encode)
values = st.binary(max_size=20) | st.integers(100, 300).map(bytes)
names = st.sampled_from([b"cn", b"objectGUID", b"member;range=0-*", b"title;lang-de", b"2.5.4.4", b"x" * 120])


@st.composite
def messages(draw):
    windows = draw(st.booleans())

    def element(tag, *parts):
        return pack(tag, *parts, wide=(windows and bool(tag & 0x20)) != (draw(st.integers(0, 5)) == 5))

    def strings(items):
        return [element(4, item) for item in items]

    def entry():
        attributes = draw(st.dictionaries(names, st.lists(values, max_size=3))).items()
        packed = [element(0x30, element(4, name), element(0x31, *strings(vs))) for name, vs in attributes]
        return element(0x64, element(4, draw(texts)), element(0x30, *packed))

    def uris():
        return strings(b"ldap://" + text for text in draw(st.lists(texts, min_size=1, max_size=2)))

    def done():
        code = draw(st.sampled_from([0, 4, 10, 32]))
        referral = element(0xA3, *uris()) if code == 10 else b""
        return element(0x65, element(10, bytes([code])), *strings([draw(texts), draw(texts)]), referral)

    def reference():
        return element(0x73, *uris())

    def intermediate():
        return element(0x79, element(0x80, b"1.3.6.1.4.1.4203.1.9.1.4"), element(0x81, draw(values)))

    controls = [
        element(0x30, element(4, oid), draw(st.sampled_from([b"", b"\1\1\xff"])), element(4, value))
        for oid, value in draw(st.dictionaries(st.sampled_from([b"1.2.3", b"1.2.4"]), values)).items()
    ]
    operation = draw(st.sampled_from([entry, entry, entry, done, reference, intermediate]))()
    return message(operation, *controls, number=draw(st.integers(0, 2**31 - 1)))


DECODERS = {
    replies.ENTRY: replies.decode_entry,
    replies.DONE: replies.decode_result,
    replies.REFERENCE: replies.decode_reference,
    replies.INTERMEDIATE: replies.decode_intermediate,
}


def as_ldap3_decodes(operation, payload):
    if operation == replies.ENTRY:
        entry = search_result_entry_response_to_dict_fast(payload, None, None, False)
        return entry["dn"], {name.lower(): found or [] for name, found in entry["raw_attributes"].items()}
    if operation == replies.DONE:
        done = ldap_result_to_dict_fast(payload)
        return replies.LdapResult(done["result"], done["dn"], done["message"], tuple(done["referrals"] or ()))
    if operation == replies.REFERENCE:
        return tuple(part[3].decode() for part in payload)
    return payload[0][3].decode(), payload[1][3]


@given(messages())
def test_decodes_as_ldap3_does(data):
    theirs = decode_message_fast(data)
    (ours,), end, _ = replies.split_messages(data)
    assert (ours.id, ours.operation & 31, end) == (theirs["messageID"], theirs["protocolOp"], len(data))
    for _ in range(2):  # the second time, an entry's headers are known
        assert DECODERS[ours.operation](ours.body) == as_ldap3_decodes(ours.operation, theirs["payload"])
    controls = (BaseStrategy.decode_control_fast(control[3]) for control in theirs["controls"] or ())
    assert replies.decode_controls(ours.controls) == {oid: control["value"] for oid, control in controls}


@given(messages(), messages())
def test_a_stream_may_be_cut_anywhere(first, second):
    for cut in range(len(second)):
        found, end, needed = replies.split_messages(first + second[:cut])
        assert (len(found), end) == (1, len(first))
        assert cut < needed <= len(second)


@given(messages(), st.randoms(use_true_random=False).map(lambda random: random.getrandbits(32)))
def test_damaged_bytes_raise_nothing_but_directory_error(data, seed):
    for at in range(min(len(data), 150)):
        for byte in (0, 0x04, 0x30, 0x7F, 0x80, 0x84, 0xFF, (seed + at) % 256, data[at] ^ 1):
            with suppress(DirectoryError):
                for found in replies.split_messages(data[:at] + bytes([byte]) + data[at + 1 :])[0]:
                    DECODERS.get(found.operation, replies.decode_page_cookie)(found.body)
                    replies.decode_controls(found.controls)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"HTTP/1.1 400 Bad Request", "not LDAP"),
        (b"\x30\x80\x02\x01", "indefinite"),
        (b"\x30\x84" + (replies.MAX_MESSAGE_BYTES + 1).to_bytes(4), "over the limit"),
        (b"\x30\x05\x02\x01\x01\x64\x09" + bytes(20), "longer than"),
    ],
)
def test_bad_framing_is_named(data, cause):
    with pytest.raises(DirectoryError, match=cause):
        replies.split_messages(data)


def test_a_value_cannot_reach_into_the_next_attribute():
    overlong = pack(0x30, pack(4, b"cn"), pack(0x31, b"\x04\x05abc"))
    with pytest.raises(DirectoryError, match="longer than"):
        replies.decode_entry(pack(4, b"cn=a") + pack(0x30, overlong, overlong))


@pytest.mark.parametrize("wide", [False, True])
def test_a_known_header_does_not_excuse_a_cut_value(wide):
    attribute = pack(0x30, pack(4, b"cn"), pack(0x31, pack(4, b"abc"), wide=wide), wide=wide)
    assert replies.decode_entry(pack(4) + pack(0x30, attribute))[1] == {"cn": [b"abc"]}
    for cut in range(1, len(attribute)):
        with pytest.raises(DirectoryError):
            replies.decode_entry(pack(4) + pack(0x30, attribute[:cut]))


def test_an_attribute_sent_twice_loses_no_value():
    attributes = [pack(0x30, pack(4, name), pack(0x31, pack(4, name))) for name in (b"cn", b"CN")]
    assert replies.decode_entry(pack(4) + pack(0x30, *attributes)) == ("", {"cn": [b"cn", b"CN"]})


@pytest.mark.parametrize("wide", [False, True])
def test_a_known_header_is_not_parsed_again(wide, monkeypatch):
    def entry(value):
        return pack(4) + pack(
            0x30, pack(0x30, pack(4, b"sn"), pack(0x31, pack(4, value), wide=wide), wide=wide)
        )

    monkeypatch.setattr(replies, "_checked_headers", {size: {} for size in replies._checked_headers})
    replies.decode_entry(entry(b"Lee"))
    monkeypatch.delattr(replies, "_attribute")
    assert replies.decode_entry(entry(b"Kim")) == ("", {"sn": [b"Kim"]})


def test_unknown_trailing_parts_are_ignored():
    new = pack(0x8F, b"new")
    attribute = pack(0x30, pack(4, b"cn"), pack(0x31, pack(4, b"a")), new)
    control = pack(0x30, pack(4, b"1.2"), pack(4, pack(0x30, pack(2, b"\0"), pack(4, b"cookie"), new)), new)
    entry = pack(0x64, pack(4, b"cn=a"), pack(0x30, attribute), new)
    (found,), _, _ = replies.split_messages(pack(0x30, pack(2, b"\1"), entry, pack(0xA0, control), new))
    for _ in range(2):
        assert replies.decode_entry(found.body) == ("cn=a", {"cn": [b"a"]})
    assert replies.decode_page_cookie(replies.decode_controls(found.controls)["1.2"]) == b"cookie"


def test_a_value_or_attribute_outside_its_list_is_no_unknown_part():
    name, values = pack(4, b"member"), pack(0x31, pack(4, b"cn=a"))
    for rest in (
        pack(0x30, pack(0x30, name, values, pack(4, b"cn=b"))),
        pack(0x30) + pack(0x30, name, values),
    ):
        with pytest.raises(DirectoryError, match="data follows"):
            replies.decode_entry(pack(4) + rest)
