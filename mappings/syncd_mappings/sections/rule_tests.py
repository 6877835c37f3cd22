"""The `tests:` section: sample people, and the result expected for each."""

import math
from collections.abc import Mapping

from msgspec.structs import replace

from syncd_mappings.comparisons import parse_time
from syncd_mappings.conditions import Person
from syncd_mappings.dn import first_value
from syncd_mappings.patterns import GroupPatterns
from syncd_mappings.problems import quote
from syncd_mappings.rules import NameRef, RuleTest
from syncd_mappings.sections.attributes import read_attribute
from syncd_mappings.sections.limits import unread_time
from syncd_mappings.sections.rules import named_items
from syncd_mappings.sections.when import Sources, group_key, source_name
from syncd_mappings.text import nearest
from syncd_mappings.yaml_tree import Node, Text
from syncd_mappings.yaml_values import YamlReader


def read_tests(
    reader: YamlReader,
    sections: list[Node],
    groups: Mapping[str, str],
    sources: Sources,
    refs: Mapping[str, NameRef],
    patterns: GroupPatterns,
) -> tuple[RuleTest, ...]:
    def expected(node: Node | None, what: str) -> tuple[str, ...] | None:
        names = reader.all_known(reader.texts(node, what, may_be_empty=True), "group", groups)
        return None if node is None else names

    by_name: dict[str, list[str]] = {}
    for key, ref in refs.items():
        if not ref.pattern:
            by_name.setdefault(first_value(key) if ref.is_dn else key, []).append(key)
    tests = []
    for name, place, keys in named_items(reader, sections, "test", ("date", "user", "expect"), ("expect",)):
        person = _person(reader, keys.get("user"), sources, by_name, patterns)
        person = replace(person, now=_date(reader, keys.get("date")))
        expect = reader.keys(keys.get("expect"), "`expect`", ("rank", "groups", "refused", "active"))
        rank = reader.rank(expect.get("rank"), "`rank`")
        held, refused = (
            expected(expect.get("groups"), "`groups`"),
            expected(expect.get("refused"), "`refused`"),
        )
        active = reader.flag(expect.get("active"), "`active`")
        tests.append(RuleTest(name, place, person, rank, held, refused, active))
    return tuple(sorted(tests, key=lambda test: test.place))


def _date(reader: YamlReader, node: Node | None) -> float | None:
    text = reader.text(node, "`date`")
    if text is None:
        return None
    moment = parse_time(text.value, "", reader.formats)
    if moment in (None, math.inf):
        reader.error(text.place, f"`date` must be a date such as 2030-01-31, not {unread_time(reader, text)}")
    return moment


def _person(
    reader: YamlReader,
    node: Node | None,
    sources: Sources,
    by_name: dict[str, list[str]],
    patterns: GroupPatterns,
) -> Person:
    keys = reader.keys(node, "`user`", ("dn", "source", "attributes", "member_of"), may_be_empty=True)
    dn = reader.text(keys.get("dn"), "`dn`")
    if text := reader.text(keys.get("source"), "`source`"):
        source = source_name(reader, text, sources)
    else:
        source = next(iter(sources.values())) if sources and len(sources) == 1 else ""
    attributes = {
        read_attribute(reader, name): tuple(text.value for text in reader.texts(values, quote(name.value)))
        for name, values in reader.pairs(keys.get("attributes"), "`attributes`", may_be_empty=True)
    }
    named = reader.texts(keys.get("member_of"), "`member_of`", may_be_empty=True)
    groups = frozenset(key for text in named for key in _ref_keys(reader, text, by_name, patterns))
    return Person(source, (reader.dn(dn) or "") if dn else "", attributes, groups)


def _ref_keys(
    reader: YamlReader, text: Text, by_name: dict[str, list[str]], patterns: GroupPatterns
) -> list[str]:
    """Return the keys that a test's user gets from being in this group.

    A test may give a group's DN where the rules give its bare name, and the reverse.
    """
    key = group_key(reader, text)
    is_dn = "=" in key
    name = first_value(key) if is_dn else key
    namesakes = by_name.get(name, [])
    matched, _ = patterns.keys_for(key if is_dn else "", [name])
    if is_dn:
        return [*matched, *(other for other in namesakes if other in (key, name))]
    dns = [other for other in namesakes if other != name]
    if len(dns) > 1:
        reader.error(text.place, f"{quote(text.value)} could be {' or '.join(map(quote, dns))}; give the DN")
    if key and not namesakes and not matched:
        if near := nearest(name, by_name, 0.85):
            reader.warn(
                text.place, f"no rule names the group {quote(text.value)}; did you mean {quote(near)}?"
            )
        elif any(pattern.is_dn for pattern in patterns.patterns.values()):
            reader.warn(
                text.place, f"a pattern over DNs cannot match the name {quote(text.value)}; give its DN"
            )
    return [*matched, *namesakes]
