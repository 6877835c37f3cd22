"""A rule's `when`."""

import fnmatch
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, assert_never, get_args

from syncd_mappings.conditions import (
    AllOf,
    AnyOf,
    Condition,
    FromSource,
    Glob,
    MemberOf,
    Not,
    OneOf,
    Present,
    Under,
)
from syncd_mappings.dn import fold_value
from syncd_mappings.problems import quote
from syncd_mappings.sections.attributes import read_attribute
from syncd_mappings.yaml_tree import CURLY_QUOTES, Items, Node, Table, Text
from syncd_mappings.yaml_values import YamlReader

Key = Literal["member_of", "under", "source", "attribute", "all", "any", "not"]
Operator = Literal["equals", "in", "glob", "present"]
KEYS: tuple[Key, ...] = get_args(Key)
OPERATORS: tuple[Operator, ...] = get_args(Operator)

Sources = Mapping[str, str] | None  # by folded name; None accepts any


def read_condition(reader: YamlReader, node: Node, what: str, sources: Sources) -> Condition:
    keys = reader.keys(node, what, KEYS)
    parts = [part for key, value in keys.items() for part in _conditions(reader, key, value, sources)]
    return _join(AllOf, parts)


def _conditions(reader: YamlReader, key: Key, value: Node, sources: Sources) -> Iterator[Condition]:
    label = f"`{key}`"
    match key:
        case "attribute":
            for name, test in reader.pairs(value, label):
                yield from _attribute_conditions(reader, name, test)
        case "not":
            if isinstance(value, Items):
                reader.error(value.place, "`not` takes one condition; put a list under `any` or `all` in it")
            else:
                yield Not(read_condition(reader, value, label, sources))
        case "all" | "any":
            items = reader.items(value, label)
            inner = [read_condition(reader, item, f"an item of {label}", sources) for item in items]
            yield _join(AllOf if key == "all" else AnyOf, inner)
        case "member_of":
            texts = _values(reader, value, label)
            yield _join(AnyOf, [MemberOf(group_key(reader, text), text.value, text.place) for text in texts])
        case "under":
            texts = _values(reader, value, label)
            yield _join(AnyOf, [Under(reader.dn(text) or "", text.value, text.place) for text in texts])
        case "source":
            names = [(source_name(reader, text, sources), text) for text in _values(reader, value, label)]
            yield _join(AnyOf, [FromSource(fold_value(name), text.value) for name, text in names])
        case _:
            assert_never(key)


def group_key(reader: YamlReader, text: Text) -> str:
    """A directory group's normalised DN or folded bare name. Only a DN holds "="."""
    name = fold_value(text.value)
    return (reader.dn(text) or "") if "=" in name else name


def source_name(reader: YamlReader, text: Text, sources: Sources) -> str:
    if sources is None:
        return text.value
    return reader.known(text, "source", sources) or ""


def _attribute_conditions(reader: YamlReader, attribute: Text, node: Node) -> Iterator[Condition]:
    name, what = read_attribute(reader, attribute), f"attribute {quote(attribute.value)}"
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
                texts = _values(reader, value, label)
                yield _join(AnyOf, [Glob(name, attribute.value, t.value, _glob(t.value)) for t in texts])
            case "equals" | "in":
                wanted = _exact_values(reader, operator, value, label)
                yield OneOf(name, attribute.value, wanted, frozenset(map(fold_value, wanted)))
            case _:
                assert_never(operator)


def _exact_values(reader: YamlReader, operator: Operator, value: Node, label: str) -> tuple[str, ...]:
    texts = _values(reader, value, label)
    for text in texts:
        if "*" in text.value:
            reader.warn(text.place, f"* in {quote(text.value)} matches only a *; for a pattern, use `glob`")
        if operator == "in" and isinstance(value, Text) and "," in text.value:
            reader.error(text.place, f"{label} is one value with a comma in it; write a list in [ ]")
    return tuple(text.value for text in texts)


def _values(reader: YamlReader, node: Node, what: str) -> list[Text]:
    texts = reader.texts(node, what)
    for text in texts:
        if not text.value.isascii() and any(char in CURLY_QUOTES for char in text.value):
            message = f"{quote(text.value)} holds a curly quote, which does not match a straight one"
            reader.warn(text.place, message)
    return texts


def _glob(pattern: str) -> re.Pattern[str]:
    # Brackets are common in titles and descriptions, so only * and ? are special.
    return re.compile(fnmatch.translate(fold_value(pattern).replace("[", "[[]")))


def _join(kind: type[AllOf | AnyOf], parts: Sequence[Condition]) -> Condition:
    return parts[0] if len(parts) == 1 else kind(tuple(parts))
