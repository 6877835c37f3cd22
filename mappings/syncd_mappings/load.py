"""Merge and check rule files."""

import math
from collections.abc import Collection, Mapping
from copy import deepcopy
from typing import Any

from syncd_mappings.compared import Compared
from syncd_mappings.conditions import OnAttribute, leaves
from syncd_mappings.dn import fold_value
from syncd_mappings.index import Index
from syncd_mappings.problems import Place, RuleError, quote
from syncd_mappings.restrictions import find_restrictions
from syncd_mappings.rules import RuleSet
from syncd_mappings.sections.attributes import read_fields, warn_of_field_names
from syncd_mappings.sections.conflicts import add_conflicts
from syncd_mappings.sections.formats import read_formats
from syncd_mappings.sections.groups import add_groups, add_ranks
from syncd_mappings.sections.roles import add_roles
from syncd_mappings.sections.rule_tests import read_tests
from syncd_mappings.sections.rules import read_rules
from syncd_mappings.yaml_tree import MAX_VALUES, TOO_MANY_VALUES, Node, count_values, parse
from syncd_mappings.yaml_values import YamlReader, by_folded

_SECTIONS = (
    "default_rank",
    "overlap",
    "formats",
    "ranks",
    "roles",
    "groups",
    "conflicts",
    "attributes",
    "rules",
    "tests",
)


def load_rules(
    files: Mapping[str, str],
    standard: Mapping[str, Any],
    sources: Collection[str] | None,
    *,
    applied: bool = False,
) -> RuleSet:
    """Merge the files into a rule set, or raise RuleError with every mistake in every file.

    With `sources` None, any source name passes.

    `applied` is for the files of the last sync, which may name a field that has been reserved since, or
    be past a limit that is new.
    """
    reader = YamlReader(limited=not applied)
    sections = _read_sections(reader, files, math.inf if applied else MAX_VALUES)
    catalogue, places = _read_catalogue(reader, sections, standard)
    groups = by_folded(catalogue["groups"])
    source_names = None if sources is None else by_folded(sources)

    default_rank = reader.rank(_only(reader, sections, "default_rank"), "`default_rank`") or 1
    reader.formats = read_formats(reader, _only(reader, sections, "formats"))
    fields = read_fields(reader, sections["attributes"], applied)
    rules, patterns = read_rules(reader, sections["rules"], catalogue, source_names)
    warn_of_field_names(reader, fields)
    add_conflicts(reader, sections["conflicts"], catalogue, groups, rules)
    ranking = next((rule for rule in rules if rule.rank), None)
    if ranking and not sections["default_rank"] and "default_rank" not in reader.unparsed:
        reader.error(
            ranking.place,
            f"rule {quote(ranking.name)} sets a rank, so `default_rank` is required: without it everyone "
            "else would be rank 1, the highest. Add `default_rank: 10` to a rule file",
        )
    restrictions, group_refs, ou_refs = find_restrictions(rules, default_rank, catalogue)
    tests = read_tests(reader, sections["tests"], groups, source_names, group_refs, patterns)
    if reader.problems:
        raise RuleError(reader.problems)

    asked = {leaf.name for rule in rules for leaf, _ in leaves(rule.when) if isinstance(leaf, OnAttribute)}
    return RuleSet(
        catalogue=catalogue,
        places=places,
        default_rank=default_rank,
        fields=fields,
        attributes=frozenset(asked.union(*fields.values())),
        rules=rules,
        group_refs=group_refs,
        ou_refs=ou_refs,
        restrictions=restrictions,
        tests=tests,
        warnings=sorted(set(reader.warnings)),
        index=Index([rule.when for rule in rules]),
        group_patterns=patterns,
        compared=Compared([rule.when for rule in rules]),
        formats=reader.formats,
    )


def _read_sections(reader: YamlReader, files: Mapping[str, str], most_values: float) -> dict[str, list[Node]]:
    sections: dict[str, list[Node]] = {name: [] for name in _SECTIONS}
    values = 0
    for file, text in sorted(files.items()):
        try:
            documents = parse(file, text, most_values)
        except RuleError as error:
            reader.problems += error.problems
            reader.unparsed += "\n".join(map(fold_value, text.splitlines())) + "\n"
            continue
        values += count_values(documents)
        if values > most_values:
            reader.stop(Place(file), TOO_MANY_VALUES)
        for document in documents:
            for name, node in reader.keys(document, "a rule file", _SECTIONS, may_be_empty=True).items():
                sections[name].append(node)
    if files and not reader.problems and not any(sections.values()):
        reader.error(
            Place(min(files)), "every rule file is empty; write `rules: []` if you mean to have none"
        )
    return sections


def _read_catalogue(
    reader: YamlReader, sections: dict[str, list[Node]], standard: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[tuple[str, str], Place]]:
    catalogue = deepcopy(dict(standard))
    if overlap := reader.choice(_only(reader, sections, "overlap"), "`overlap`", ("maximum", "minimum")):
        catalogue["overlap"] = overlap
    places = {}
    for kind, add in (("rank", add_ranks), ("role", add_roles), ("group", add_groups)):
        for name, place in add(reader, sections[f"{kind}s"], catalogue).items():
            places[kind, name] = place
    catalogue["ranks"] = dict(sorted(catalogue["ranks"].items()))
    return catalogue, places


def _only(reader: YamlReader, sections: dict[str, list[Node]], name: str) -> Node | None:
    nodes = sections[name]
    for node in nodes[1:]:
        reader.error(node.place, f"`{name}` is set twice; also at {nodes[0].place}")
    return nodes[0] if nodes else None
