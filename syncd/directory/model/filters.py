"""Search filters in the string form of RFC 4515."""

import re
from dataclasses import dataclass
from typing import NoReturn

MAX_DEPTH = 100

_NAME = r"(?:[A-Za-z][A-Za-z0-9_-]*|[0-9]+(?:\.[0-9]+)+)"
_ATTRIBUTE = re.compile(rf"{_NAME}(?:;[A-Za-z0-9_-]+)*")
_OPERATOR = re.compile(rf"[~<>]?=|(?P<dn>:[dD][nN](?=:))?(?::(?P<rule>{_NAME}))?:=")
_VALUE = re.compile(r"(?:[^()\\\x00\ud800-\udfff]|\\[0-9A-Fa-f]{2})*+")
_ESCAPE = re.compile(rb"\\([0-9A-Fa-f]{2})")


class FilterError(ValueError):
    """A filter is malformed, or asks what only a server can answer."""


@dataclass(frozen=True, slots=True)
class Combination:
    operator: str  # &, | or !
    parts: tuple["Filter", ...]


@dataclass(frozen=True, slots=True)
class Assertion:
    attribute: str  # lower case; empty only in an extensible match
    operator: str  # =, ~=, >=, <= or :=
    pieces: tuple[bytes, ...]  # the value, cut at each wildcard
    rule: str = ""  # lower case
    in_dn: bool = False
    position: int = 1


Filter = Combination | Assertion


def parse_filter(text: str, spare_depth: int = 0) -> Filter:
    parsed, end = _filter(text, _past_spaces(text, 0), 1 - spare_depth)
    if end < len(text):
        _fail(end, "the filter has ended; to join several, write (&(a=1)(b=2))")
    return parsed


def attributes_in(filter: Filter) -> set[str]:
    if isinstance(filter, Assertion):
        return {filter.attribute}
    return {name for part in filter.parts for name in attributes_in(part)}


def _filter(text: str, at: int, depth: int) -> tuple[Filter, int]:
    if depth > MAX_DEPTH:
        _fail(at, f"filters may be nested at most {MAX_DEPTH} deep")
    if not text.startswith("(", at):
        _fail(at, "expected '(', as in (objectClass=person)")
    parsed: Filter
    operator = text[at + 1 : at + 2]
    if operator in ("&", "|", "!"):
        parts: list[Filter] = []
        end = _past_spaces(text, at + 2)
        while not parts or text.startswith("(", end):
            if parts and operator == "!":
                _fail(end, "'!' takes one filter")
            part, end = _filter(text, end, depth + 1)
            parts.append(part)
        parsed = Combination(operator, tuple(parts))
    else:
        parsed, end = _assertion(text, at + 1)
    if not text.startswith(")", end):
        _fail(end, f"expected ')' to close the '(' at position {at + 1}")
    return parsed, _past_spaces(text, end + 1)


def _assertion(text: str, start: int) -> tuple[Assertion, int]:
    name = _ATTRIBUTE.match(text, start)
    at = name.end() if name else start
    operator = _OPERATOR.match(text, at)
    if not name and not (operator and operator["rule"]):
        _fail(at, "expected an attribute name")
    if not operator:
        _fail(at, "expected =, >=, <=, ~= or := after the attribute name")
    value = _VALUE.match(text, operator.end())
    assert value
    if text[value.end() : value.end() + 1] not in (")", ""):
        _fail(value.end(), r"in a value, write ( as \28, ) as \29, * as \2a, \ as \5c and NUL as \00")
    symbol = operator[0][-2:]
    if symbol != "=" and "*" in value[0]:
        _fail(text.index("*", value.start()), r"a wildcard goes only with '='; write a plain * as \2a")
    if "**" in value[0]:
        _fail(text.index("**", value.start()) + 1, "two wildcards in a row")
    pieces = tuple(
        _ESCAPE.sub(lambda found: bytes([int(found[1], 16)]), piece.encode()) for piece in value[0].split("*")
    )
    attribute, rule = name[0].lower() if name else "", (operator["rule"] or "").lower()
    return Assertion(attribute, symbol, pieces, rule, bool(operator["dn"]), start), value.end()


def _past_spaces(text: str, at: int) -> int:
    while text.startswith(" ", at):
        at += 1
    return at


def _fail(at: int, why: str) -> NoReturn:
    raise FilterError(f"position {at + 1} of the filter: {why}")
