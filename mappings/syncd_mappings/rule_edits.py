"""What differs between two sets of rule files, apart from the catalogue. Comments and layout do not count."""

from collections.abc import Iterator, Mapping
from typing import Any

from msgspec import Struct

from syncd_mappings.dn import fold_value
from syncd_mappings.problems import Place, RuleError
from syncd_mappings.yaml_tree import Items, Node, Table, Text, parse


class RuleEdit(Struct, frozen=True):
    kind: str  # rule, field, default_rank or formats
    name: str
    place: Place  # where it is, or was
    before: Any  # as written: text, lists and tables
    after: Any

    @property
    def action(self) -> str:
        if self.before is None:
            return "create"
        return "delete" if self.after is None else "update"


class _Written(Struct, frozen=True):
    name: str
    place: Place
    value: Any


def rule_edits(old_files: Mapping[str, str], new_files: Mapping[str, str]) -> list[RuleEdit]:
    """List the rules, fields, default rank and formats that differ.

    Both sets must have loaded once, though perhaps in an earlier release.
    """
    same = {file for file, text in old_files.items() if new_files.get(file) == text}
    old = _written({file: text for file, text in old_files.items() if file not in same})
    new = _written({file: text for file, text in new_files.items() if file not in same})
    found = []
    for key in sorted(old.keys() | new.keys()):
        before = old[key].value if key in old else None
        after = new[key].value if key in new else None
        if _comparable(before) != _comparable(after):
            latest = new.get(key) or old[key]
            found.append(RuleEdit(key[0], latest.name, latest.place, before, after))
    return found


def _written(files: Mapping[str, str]) -> dict[tuple[str, str], _Written]:
    """Return the rules, fields, default rank and formats as written, by kind and folded name."""
    found = {}
    for section, node in _sections(files):
        if section in ("default_rank", "formats"):
            found[section, section] = _Written(section, node.place, _plain(node))
        elif section == "attributes":
            for field, value in _pairs(node):
                found["field", field] = _Written(field, value.place, _plain(value))
        elif section == "rules" and isinstance(node, Items):
            for item in node.items:
                rule = _plain(item)
                found["rule", fold_value(rule["name"])] = _Written(rule["name"], item.place, rule)
    return found


def _sections(files: Mapping[str, str]) -> Iterator[tuple[str, Node]]:
    for file, text in files.items():
        try:
            documents = parse(file, text)
        except RuleError:  # a stored file that today's parser refuses must not block its replacement
            continue
        for document in documents:
            yield from _pairs(document)


def _pairs(node: Node) -> list[tuple[str, Node]]:
    pairs = node.pairs if isinstance(node, Table) else []
    return [(fold_value(key.value), value) for key, value in pairs if isinstance(key, Text)]


def _plain(node: Node) -> Any:
    if isinstance(node, Text):
        return node.value.strip()
    if isinstance(node, Items):
        return [_plain(item) for item in node.items]
    return {key: _plain(value) for key, value in _pairs(node)}


def _comparable(value: Any, key: str = "") -> Any:
    """Return a form of the value in which equal meanings are equal.

    One value is the same as a list of it, and the order of a rule's groups means nothing.
    """
    if isinstance(value, dict):
        return {name: _comparable(inner, name) for name, inner in value.items()}
    if isinstance(value, list):
        items = [_comparable(item) for item in value]
        if len(items) == 1:
            return items[0]
        return sorted(items, key=str) if key in ("grant", "deny") else items
    return value
