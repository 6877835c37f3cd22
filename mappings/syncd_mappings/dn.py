"""One spelling for each distinguished name (RFC 4514), and for each value (RFC 4518).

A normalised DN, called a key, writes special characters as hex escapes, so in a key every comma
separates two RDNs.
"""

import re
import unicodedata
from itertools import groupby


class DnError(ValueError):
    """The text is not a distinguished name."""


_TYPE_NAMES = {
    "cn": ("2.5.4.3", "commonname"),
    "sn": ("2.5.4.4", "surname"),
    "serialnumber": ("2.5.4.5",),
    "c": ("2.5.4.6", "countryname"),
    "l": ("2.5.4.7", "localityname"),
    "st": ("2.5.4.8", "stateorprovincename"),
    "street": ("2.5.4.9", "streetaddress"),
    "o": ("2.5.4.10", "organizationname"),
    "ou": ("2.5.4.11", "organizationalunitname"),
    "title": ("2.5.4.12",),
    "givenname": ("2.5.4.42", "gn"),
    "uid": ("0.9.2342.19200300.100.1.1", "userid"),
    "mail": ("0.9.2342.19200300.100.1.3", "rfc822mailbox"),
    "dc": ("0.9.2342.19200300.100.1.25", "domaincomponent"),
}
_SHORT_TYPE = {other: short for short, others in _TYPE_NAMES.items() for other in others}

_WORD = r"[a-z0-9!$%&'()*\-./:?@\[\]^_`{|}~]++"
_PLAIN_RDN = rf"(?:dc|ou|cn|uid|o|c|l)={_WORD}(?: {_WORD})*+"
_is_plain = re.compile(rf"{_PLAIN_RDN}(?:,{_PLAIN_RDN})*+").fullmatch
_are_plain = re.compile(rf"(?:{_PLAIN_RDN}[,\n])*+").fullmatch
_BATCH = 1024

_PAIR = re.compile(
    r"""\s*+(?:oid\.(?=[0-9]))?(?P<type>[a-z][a-z0-9_-]*+|[0-9]++(?:\.[0-9]++)++)\s*+=\s*+
        (?:"(?P<quoted>(?:[^"\\]|\\.)*+)"\s*+|(?P<bare>(?:[^"\\,;+<>]|\\.)*+))
        (?P<end>[,;+]|\Z)""",
    re.ASCII | re.DOTALL | re.IGNORECASE | re.VERBOSE,
)
_ESCAPE = re.compile(rb'\\(?:([0-9a-fA-F]{2})|([ "#+,;<=>\\]))?')
_HEX = re.compile(r"#((?:[0-9a-fA-F]{2}){2,}+) *")
_ESCAPED = {ord(char): f"\\{ord(char):02x}" for char in '"+,;<=>\\'}
_BER_STRINGS = {
    4: "utf-8",
    12: "utf-8",
    18: "ascii",
    19: "ascii",
    22: "ascii",
    28: "utf-32-be",
    30: "utf-16-be",
}
_IGNORED = frozenset("\u034f\u1806\u180b\u180c\u180d\ufffc" + "".join(map(chr, range(0xFE00, 0xFE10))))


def fold_value(text: str) -> str:
    """Return the form in which values compare: no case, no invisible characters, single inner spaces."""
    if text.isascii() and text.isprintable():
        return " ".join(text.lower().split()) if " " in text else text.lower()
    while True:
        # Normalising can make case folding necessary again, and the reverse.
        mapped = _composed("".join(map(_map_character, text)))
        folded = " ".join(_composed(mapped.casefold()).split())
        if folded == text:
            return folded
        text = folded


def normalize(dn: str) -> str:
    lower = dn.lower()
    if _is_plain(lower):
        return dn if lower == dn else lower  # one string in memory, not two
    if not dn.strip():
        return ""
    rdns, pairs, position = [], set(), 0
    while True:
        match = _PAIR.match(dn, position)
        if match is None:
            raise _error(dn, _describe_fault(dn[position:]))
        kind = match["type"].lower()
        pairs.add(f"{_SHORT_TYPE.get(kind, kind)}={_normal_value(match)}")
        if match["end"] != "+":
            rdns.append("+".join(sorted(pairs)))
            pairs.clear()
        if not match["end"]:
            return ",".join(rdns)
        position = match.end()


def normalize_all(dns: list[str]) -> list[str]:
    """Normalise each DN as `normalize` does, but check the plain ones a batch at a time."""
    keys: list[str] = []
    for start in range(0, len(dns), _BATCH):
        batch = dns[start : start + _BATCH]
        joined = "\n".join(batch).lower()
        lowered = joined.split("\n")
        # Most have the first one's parent, which need be checked only once.
        _, comma, parent = lowered[0].partition(",")
        rest = f"{joined}\n".replace(f"{comma}{parent}\n", "\n")
        plain = len(lowered) == len(batch) and _is_plain(lowered[0]) and _are_plain(rest)
        keys += lowered if plain else map(normalize, batch)
    return keys


def is_under(key: str, base_key: str) -> bool:
    """Whether the entry is the base or lies below it."""
    return key == base_key or not base_key or key.endswith("," + base_key)


def domain_of(key: str) -> str:
    """Return the `dc` parts that the key ends in; if there are none, its last part."""
    parts = key.split(",")
    start = len(parts) - 1
    while start and parts[start].startswith("dc=") and parts[start - 1].startswith("dc="):
        start -= 1
    return ",".join(parts[start:])


def first_value(key: str) -> str:
    """Return the entry's own name: `ann lee` for `cn=ann lee,dc=corp`.

    Of a multi-valued RDN, its `cn` if any.
    """
    rdn = key.partition(",")[0]
    if "+" in rdn:
        pairs = rdn.split("+")
        rdn = next((pair for pair in pairs if pair.startswith("cn=")), pairs[0])
    value = rdn.partition("=")[2]
    return _unescape(value, key) if "\\" in value else value


def unescaped(part: str) -> str:
    """Return a piece of a key as people write it.

    One that is cut in the middle of an escape stays as it is.
    """
    try:
        return _unescape(part, part) if "\\" in part else part
    except DnError:
        return part


def _composed(text: str) -> str:
    if len(text) > 256 and not unicodedata.is_normalized("NFKD", text):
        # unicodedata takes quadratic time to put a long run of combining marks in order.
        apart = "".join([unicodedata.normalize("NFKD", char) for char in text])
        runs = groupby(apart, lambda char: unicodedata.combining(char) > 0)
        text = "".join(["".join(sorted(run, key=unicodedata.combining)) for _, run in runs])
    return unicodedata.normalize("NFKC", text)


def _ber_content(ber: bytes) -> bytes | None:
    start = 2 + max(ber[1] - 128, 0)
    length = ber[1] if ber[1] < 128 else int.from_bytes(ber[2:start])
    return ber[start:] if ber[1] != 128 and start + length == len(ber) else None


def _map_character(char: str) -> str:
    if char in "\t\n\v\f\r\x85":
        return " "
    return "" if char in _IGNORED or unicodedata.category(char) in ("Cc", "Cf") else char


def _normal_value(match: re.Match[str]) -> str:
    bare = match["bare"]
    digits = _HEX.fullmatch(bare or "")
    # A "#" that starts no BER value is a name such as "#2024" that someone left unescaped.
    if digits and (content := _ber_content(ber := bytes.fromhex(digits[1]))) is not None:
        try:
            text = content.decode(_BER_STRINGS[ber[0]])
        except (KeyError, UnicodeDecodeError):
            return "#" + ber.hex()
    else:
        text = _unescape(match["quoted"] if bare is None else bare, match.string)
    value = fold_value(text).translate(_ESCAPED)
    return "\\23" + value[1:] if value.startswith("#") else value


def _unescape(value: str, dn: str) -> str:
    def replace(escape: re.Match[bytes]) -> bytes:
        if escape.lastindex is None:
            raise _error(dn, "a backslash must be followed by a special character or two hex digits")
        return escape[2] or bytes([int(escape[1], 16)])

    try:
        return _ESCAPE.sub(replace, value.encode()).decode()
    except UnicodeError:
        raise _error(dn, "a value is not valid UTF-8") from None


def _describe_fault(rest: str) -> str:
    part = re.split("[,;+]", rest, maxsplit=1)[0].strip()[:60]
    if not part:
        return "it has an empty part (a doubled or trailing separator)"
    if "=" not in part:
        return f"{part!r} is not type=value (a comma or plus inside a name is written \\, or \\+)"
    return f"{part!r} has a bad attribute type, or an unescaped quote, backslash or angle bracket"


def _error(dn: str, cause: str) -> DnError:
    return DnError(f"{dn[:200]!r} is not a valid DN: {cause}")
