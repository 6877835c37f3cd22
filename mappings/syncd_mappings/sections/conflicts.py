"""The `conflicts:` section: separation of duties."""

from collections.abc import Mapping, Sequence
from typing import Any

from syncd_mappings.dn import fold_value
from syncd_mappings.problems import quote
from syncd_mappings.rules import Rule
from syncd_mappings.sections.rules import named_items
from syncd_mappings.yaml_tree import Node
from syncd_mappings.yaml_values import YamlReader


def add_conflicts(
    reader: YamlReader,
    sections: list[Node],
    catalogue: dict[str, Any],
    groups: Mapping[str, str],
    rules: Sequence[Rule],
) -> None:
    conflicts = {}
    for name, _, keys in named_items(reader, sections, "conflict", ("description", "groups"), ("groups",)):
        reader.prose(keys.get("description"), "`description`")
        mistakes = len(reader.problems)
        texts = reader.texts(keys.get("groups"), "`groups`")
        if len(reader.problems) == mistakes and len({fold_value(text.value) for text in texts}) == 1:
            reader.error(keys["groups"].place, f"conflict {quote(name)} needs at least two different groups")
        conflicts[name] = sides = list(reader.all_known(texts, "group", groups))
        for rule in rules:
            if len(both := [side for side in sides if side in rule.grant]) > 1:
                reader.warn(
                    rule.place,
                    f"rule {quote(rule.name)} grants {' and '.join(map(quote, both))}, "
                    f"which the conflict {quote(name)} refuses together",
                )
    if conflicts:
        catalogue["conflicts"] = dict(sorted(conflicts.items()))
