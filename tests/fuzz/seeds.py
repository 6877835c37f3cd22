"""Where each fuzzer starts. Every seed is well formed."""

from tests.servers.wire import PAGED_RESULTS, pack

_SYNC, _UUID = b"1.3.6.1.4.1.4203.1.9.1.", pack(4, bytes(range(16)))


def _message(operation, oid=b"", value=b""):
    controls = pack(0xA0, pack(0x30, pack(4, oid), b"\1\1\0", pack(4, value))) if oid else b""
    return pack(0x30, pack(2, b"\7"), operation, controls)


def _attribute(name, *values):
    return pack(0x30, pack(4, name), pack(0x31, *(pack(4, value) for value in values)))


def _info(value):
    return _message(pack(0x79, pack(0x80, _SYNC + b"4"), pack(0x81, value)))


_ATTRIBUTES = (
    _attribute(b"cn", b"Ann"),
    _attribute(b"member;range=0-*", b"cn=b", b"x" * 130),
    _attribute(b"l"),
)
_ENTRY = pack(0x64, pack(4, b"cn=Ann,dc=x"), pack(0x30, *_ATTRIBUTES))
_DONE = pack(0x65, pack(10, b"\0"), pack(4), pack(4))

SEEDS = {
    "replies": [
        _message(_ENTRY)
        + _message(_DONE, PAGED_RESULTS.encode(), pack(0x30, pack(2, b"\0"), pack(4, b"on"))),
        _message(_ENTRY, _SYNC + b"2", pack(0x30, pack(10, b"\1"), _UUID, pack(4, b"csn=1"))),
        _message(_DONE, _SYNC + b"3", pack(0x30, pack(4, b"csn=2"), b"\1\1\xff")),
        _info(pack(0xA3, pack(4, b"csn=3"), b"\1\1\xff", pack(0x31, _UUID, _UUID))) + _info(pack(0x80, b"c")),
        _message(pack(0x73, pack(4, b"ldap://b.example/dc=x"))),
        _message(
            pack(0x65, pack(10, b"\n"), pack(4, b"dc=x"), pack(4, b"no"), pack(0xA3, pack(4, b"ldap://b")))
        ),
    ],
    "dn": [
        b"uid=ann,ou=people,dc=corp",
        rb'CN=Doe\, Jo+SN=\23x\20 ; OID.2.5.4.11="a,b" ,DC=x',
        "cn=Zoe\u0308 Stra\u00dfe\u00ad \ufb01\u0130,o=\\C3\\8B".encode(),
        b"cn=#0c024869,l=#1e81020048,1.2.3=#0201ab",
    ],
    "ldif": [
        b"version: 1\n# a\n b\ndn: cn=a\nchangetype: add\ncn: a\n b\nsn:: Wm/Dqw==\n\ndn:: Y249Yg==\nl:\n",
        b"dn: cn=g\r\nmember;range=0-0: cn=a\r\nmember;range=1-*: cn=b\r\njpegPhoto:< file:///a\r\n",
        "dn: cn=Zo\u00eb\ncn: a\n".encode("utf-16"),
        b"# extended LDIF\ndn: cn=a\nl: a\n\nref: ldap:/\n\n# search result\nsearch: 2\nresult: 0 Success\n",
    ],
    "filters": [
        b"(&(objectClass=person)(|(cn=a*b*c)(sn=*x)(mail=*))(!(uid=*$)))",
        rb"(|(cn=\28a\29\2a\5c\00)(cn= a>=b )(uidNumber>=5)(uidNumber<=9)(cn~=a))",
        b"(&(userAccountControl:1.2.840.113556.1.4.803:=2)(ou:dn:=a)(:dn:2.5.13.5:=b))",
        " (& (title;lang-de=Zo\u00eb) (2.5.4.3=) ) ".encode(),
    ],
}
