"""The `rules:` section."""

from collections.abc import Iterator, Mapping, Sequence

from syncd_mappings.conditions import EVERYONE
from syncd_mappings.problems import Place, quote
from syncd_mappings.rules import Rule
from syncd_mappings.sections.when import Sources, read_condition
from syncd_mappings.yaml_tree import Node, Table
from syncd_mappings.yaml_values import YamlReader

_EFFECTS = ("rank", "rank_cap", "grant", "deny")


def read_rules(
    reader: YamlReader, sections: list[Node], groups: Mapping[str, str], sources: Sources
) -> tuple[Rule, ...]:
    rules = []
    for name, place, keys in named_items(reader, sections, "rule", ("when", *_EFFECTS), _EFFECTS):
        rule = Rule(
            name,
            place,
            read_condition(reader, keys["when"], "`when`", sources) if "when" in keys else EVERYONE,
            reader.rank(keys.get("rank"), "`rank`"),
            reader.rank(keys.get("rank_cap"), "`rank_cap`"),
            reader.all_known(reader.texts(keys.get("grant"), "`grant`"), "group", groups),
            reader.all_known(reader.texts(keys.get("deny"), "`deny`"), "group", groups),
        )
        for group in set(rule.grant) & set(rule.deny):
            reader.warn(place, f"rule {quote(name)} both grants and denies {quote(group)}; `deny` wins")
        rules.append(rule)
    return tuple(sorted(rules, key=lambda rule: rule.name))


def named_items(
    reader: YamlReader, sections: list[Node], kind: str, allowed: Sequence[str], one_needed: Sequence[str]
) -> Iterator[tuple[str, Place, dict[str, Node]]]:
    """The items of a section that is a list of things with unique names."""
    seen: dict[str, Place] = {}
    for section in sections:
        for item in reader.items(section, f"`{kind}s`", may_be_empty=True):
            keys = reader.keys(item, f"a {kind}", ("name", *allowed))
            # A key that is misspelt has been reported, and need not be reported as missing too.
            if isinstance(item, Table) and len(keys) == len(item.pairs) > 0:
                for needed in (("name",), one_needed):
                    if keys.keys().isdisjoint(needed):
                        reader.error(item.place, f"a {kind} needs {' or '.join(f'`{k}`' for k in needed)}")
            if name := reader.text(keys.get("name"), "`name`"):
                reader.is_new(name, kind, seen)
            yield name.value if name else "", item.place, keys
