"""The conditions under `attribute:` in a rule's `when`."""

import fnmatch
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import Literal, assert_never, get_args

from syncd_mappings.comparisons import parse_number
from syncd_mappings.conditions import (
    AnyOf,
    Condition,
    Glob,
    NumberComparison,
    OneOf,
    Present,
    Regex,
    TimeComparison,
    joined,
)
from syncd_mappings.dn import fold_value
from syncd_mappings.patterns import Pattern, PatternError
from syncd_mappings.problems import quote
from syncd_mappings.sections.attributes import read_attribute
from syncd_mappings.sections.limits import is_time, number_limit, time_limit
from syncd_mappings.yaml_tree import CURLY_QUOTES, Node, Table, Text
from syncd_mappings.yaml_values import YamlReader

Operator = Literal["equals", "in", "glob", "regex", "present", "lt", "lte", "gt", "gte", "before", "after"]
OPERATORS: tuple[Operator, ...] = get_args(Operator)

_SIGNS = {"<": "lt", "<=": "lte", "=<": "lte", ">": "gt", ">=": "gte", "=>": "gte", "≤": "lte", "≥": "gte"}
_MEANT_TO_COMPARE = re.compile(r"([<>=≤≥]{1,2}) *([+-]?[0-9].*|now.*)")
_MEANT_AS_REGEX = re.compile(r"\^.*\$|/.+/i?")


def attribute_conditions(reader: YamlReader, attribute: Text, node: Node) -> Iterator[Condition]:
    name, what = read_attribute(reader, attribute), f"attribute {quote(attribute.value)}"
    reader.asked_attributes.append(attribute)
    if name == "memberof":
        reader.warn(attribute.place, "memberOf misses nested and primary groups; use `member_of` instead")
    if name.startswith("tokengroups"):
        reader.error(
            attribute.place, f"no search returns {attribute.value}, so it never matches; use `member_of`"
        )
    tests: dict[Operator, Node] = (
        reader.keys(node, what, OPERATORS) if isinstance(node, Table) else {"equals": node}
    )
    for operator, value in tests.items():
        label = f"`{operator}` of {what}" if value is not node else what
        match operator:
            case "present":
                yield Present(name, attribute.value, bool(reader.flag(value, label)))
            case "glob":
                texts = read_values(reader, value, label)
                yield joined(AnyOf, [Glob(name, attribute.value, t.value, _glob(t.value)) for t in texts])
            case "regex":
                yield _regex_condition(reader, name, attribute, read_values(reader, value, label))
            case "equals" | "in":
                wanted = _exact_values(reader, operator, value, label)
                yield OneOf(name, attribute.value, wanted, frozenset(map(fold_value, wanted)))
            case "lt" | "lte" | "gt" | "gte":
                text = reader.text(value, label)
                if text and (limit := number_limit(reader, text, label)) is not None:
                    yield NumberComparison(
                        name, attribute.value, (operator, text.value), limit, reader.formats
                    )
            case "before" | "after":
                text = reader.text(value, label)
                if text and (when := time_limit(reader, text, label, is_before=operator == "before")):
                    written = operator, text.value
                    yield TimeComparison(
                        name,
                        attribute.value,
                        written,
                        when.seconds,
                        when.from_now,
                        reader.formats,
                        when.by_day,
                    )
            case _:
                assert_never(operator)


def _regex_condition(reader: YamlReader, name: str, attribute: Text, expressions: list[Text]) -> Condition:
    options = []
    for text in expressions:
        if pattern := read_regex(reader, text):
            # Most attributes that rules ask about have few distinct values.
            options.append(Regex(name, attribute.value, text.value, lru_cache(4096)(pattern.matches)))
    return joined(AnyOf, options)


def read_values(reader: YamlReader, node: Node, what: str) -> list[Text]:
    texts = reader.texts(node, what)
    for text in texts:
        if not text.value.isascii() and any(char in CURLY_QUOTES for char in text.value):
            message = f"{quote(text.value)} holds a curly quote, which does not match a straight one"
            reader.warn(text.place, message)
    return texts


def read_regex(reader: YamlReader, text: Text) -> Pattern | None:
    if re.fullmatch("/.+/i?", text.value):
        reader.warn(text.place, f"the slashes in {quote(text.value)} match only slashes; leave them out")
    try:
        return reader.pattern(text.value, text.place)
    except PatternError as error:
        advice = "RE2 has no look-around and no back-references"
        reader.error(text.place, f"{quote(text.value)} is not a regular expression: {error} ({advice})")
        return None


def _exact_values(reader: YamlReader, operator: Operator, value: Node, label: str) -> tuple[str, ...]:
    texts = read_values(reader, value, label)
    for text in texts:
        shown = quote(text.value)
        if _MEANT_AS_REGEX.fullmatch(text.value):
            reader.warn(text.place, f"{shown} matches only that text; for a regular expression, use `regex`")
        elif "*" in text.value:
            reader.warn(text.place, f"* in {shown} matches only a *; for a pattern, use `glob`")
        elif (match := _MEANT_TO_COMPARE.fullmatch(text.value)) and match[1] in _SIGNS:
            meant = _SIGNS[match[1]]
            if parse_number(match[2]) is None and is_time(reader, match[2]):
                meant = "before" if meant in ("lt", "lte") else "after"
            reader.warn(
                text.place, f"{shown} matches only that text; to compare, write {{{meant}: {match[2]}}}"
            )
        if operator == "in" and isinstance(value, Text) and "," in text.value:
            reader.error(text.place, f"{label} is one value with a comma in it; write a list in [ ]")
    return tuple(text.value for text in texts)


def _glob(pattern: str) -> re.Pattern[str]:
    # Brackets are common in titles and descriptions, so only * and ? are special.
    return re.compile(fnmatch.translate(fold_value(pattern).replace("[", "[[]")))
