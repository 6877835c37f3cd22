"""A rule's `when`."""

import re
from collections.abc import Iterator, Mapping
from typing import Literal, assert_never, get_args

from syncd_mappings.conditions import (
    AllOf,
    AnyOf,
    Condition,
    FromSource,
    MemberOf,
    Not,
    Under,
    joined,
)
from syncd_mappings.dn import fold_value
from syncd_mappings.patterns import GroupPattern, glob_expression
from syncd_mappings.problems import quote
from syncd_mappings.sections.when_attribute import attribute_conditions, read_regex, read_values
from syncd_mappings.yaml_tree import Items, Node, Table, Text
from syncd_mappings.yaml_values import YamlReader

Key = Literal["member_of", "under", "source", "attribute", "all", "any", "not"]
KEYS: tuple[Key, ...] = get_args(Key)

Sources = Mapping[str, str] | None  # by folded name; None accepts any


def read_condition(reader: YamlReader, node: Node, what: str, sources: Sources) -> Condition:
    keys = reader.keys(node, what, KEYS)
    parts = [part for key, value in keys.items() for part in _conditions(reader, key, value, sources)]
    return joined(AllOf, parts)


def _conditions(reader: YamlReader, key: Key, value: Node, sources: Sources) -> Iterator[Condition]:
    label = f"`{key}`"
    match key:
        case "attribute":
            for name, test in reader.pairs(value, label):
                yield from attribute_conditions(reader, name, test)
        case "not":
            if isinstance(value, Items):
                reader.error(value.place, "`not` takes one condition; put a list under `any` or `all` in it")
            else:
                yield Not(read_condition(reader, value, label, sources))
        case "all" | "any":
            items = reader.items(value, label)
            inner = [read_condition(reader, item, f"an item of {label}", sources) for item in items]
            yield joined(AllOf if key == "all" else AnyOf, inner)
        case "member_of":
            yield joined(AnyOf, list(_group_conditions(reader, value)))
        case "under":
            texts = read_values(reader, value, label)
            yield joined(AnyOf, [Under(reader.dn(text) or "", text.value, text.place) for text in texts])
        case "source":
            names = [(source_name(reader, text, sources), text) for text in read_values(reader, value, label)]
            yield joined(AnyOf, [FromSource(fold_value(name), text.value) for name, text in names])
        case _:
            assert_never(key)


def group_key(reader: YamlReader, text: Text) -> str:
    """Return a directory group's normalised DN or folded bare name. Only a DN holds "="."""
    name = fold_value(text.value)
    return (reader.dn(text) or "") if "=" in name else name


def source_name(reader: YamlReader, text: Text, sources: Sources) -> str:
    if sources is None:
        return text.value
    return reader.known(text, "source", sources) or ""


def _group_conditions(reader: YamlReader, node: Node) -> Iterator[Condition]:
    if isinstance(node, Items):
        for item in reader.items(node, "`member_of`"):
            if isinstance(item, Table) or reader.text(item, "`member_of`"):
                yield from _group_conditions(reader, item)
    elif isinstance(node, Table):
        keys = reader.keys(node, "`member_of`", ("glob", "regex"))
        if len(keys) > 1:
            reader.error(
                node.place, "`member_of` takes `glob` or `regex`, not both; for either, write a list"
            )
        for kind, value in keys.items():
            for text in read_values(reader, value, f"`{kind}` of `member_of`"):
                if pattern := _group_pattern(reader, kind, text):
                    yield MemberOf(pattern.key, text.value, text.place, pattern)
    else:
        for text in read_values(reader, node, "`member_of`"):
            if "*" in text.value:
                advice = f"for a pattern, write {{glob: {quote(text.value)}}}"
                reader.warn(text.place, f"* in {quote(text.value)} matches only a *; {advice}")
            yield MemberOf(group_key(reader, text), text.value, text.place)


def _group_pattern(reader: YamlReader, kind: str, text: Text) -> GroupPattern | None:
    is_dn = "=" in text.value
    if kind == "glob":
        glob = group_key(reader, text)
        compiled = reader.pattern(glob_expression(glob, is_dn=is_dn), text.place)
        return GroupPattern(f"GLOB {glob}", text.value, text.place, is_dn, compiled)
    if is_dn and re.search(r", +\w+=", text.value):
        reader.warn(text.place, f"a DN is matched with no space after its commas, unlike {quote(text.value)}")
    pattern = read_regex(reader, text)
    return GroupPattern(f"REGEX {text.value}", text.value, text.place, is_dn, pattern) if pattern else None
