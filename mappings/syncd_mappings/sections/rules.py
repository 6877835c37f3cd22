"""The `rules:` section."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from syncd_mappings.conditions import EVERYONE, Condition, MemberOf, leaves
from syncd_mappings.dn import fold_value
from syncd_mappings.patterns import PLACEHOLDER, GroupPatterns
from syncd_mappings.problems import Place, quote
from syncd_mappings.rules import Rule
from syncd_mappings.sections.captures import capturing_patterns, rules_for_templates
from syncd_mappings.sections.when import Sources, read_condition
from syncd_mappings.yaml_tree import Node, Table, Text
from syncd_mappings.yaml_values import YamlReader, by_folded

_EFFECTS = ("rank", "rank_cap", "grant", "deny", "disable")
_NOT_REASONS = ("true", "false", "yes", "no", "on", "off")


def read_rules(
    reader: YamlReader, sections: list[Node], catalogue: Mapping[str, Any], sources: Sources
) -> tuple[tuple[Rule, ...], GroupPatterns]:
    groups = by_folded(catalogue["groups"])
    own_groups = _own_groups(catalogue, groups)
    rules, patterns = [], GroupPatterns()
    for name, place, keys in named_items(
        reader, sections, "rule", ("description", "when", *_EFFECTS, "temporary_groups"), _EFFECTS
    ):
        when = read_condition(reader, keys["when"], "`when`", sources) if "when" in keys else EVERYONE
        for leaf, _ in leaves(when):
            if isinstance(leaf, MemberOf) and leaf.pattern:
                patterns.patterns.setdefault(leaf.pattern.key, leaf.pattern)
        grant, grant_templates = _groups_and_templates(reader, keys.get("grant"), "`grant`", when, groups)
        deny, deny_templates = _groups_and_templates(reader, keys.get("deny"), "`deny`", when, groups)
        rule = Rule(
            name,
            place,
            when,
            reader.rank(keys.get("rank"), "`rank`"),
            reader.rank(keys.get("rank_cap"), "`rank_cap`"),
            grant,
            deny,
            _disable_reason(reader, keys),
            reader.prose(keys.get("description"), "`description`"),
            temporary_groups=_temporary_groups(reader, keys.get("temporary_groups"), when),
        )
        for group in set(rule.grant) & set(rule.deny):
            reader.warn(place, f"rule {quote(name)} both grants and denies {quote(group)}; `deny` wins")
        made = []
        if grant_templates or deny_templates:
            templates = {"grant": grant_templates, "deny": deny_templates}
            made = list(rules_for_templates(reader, rule, templates, own_groups, patterns))
        has_own_effect = rule.rank or rule.rank_cap or rule.grant or rule.deny or rule.disable
        if has_own_effect or not made:
            rules.append(rule)
        rules += made
    _check_made_names(reader, rules)
    return tuple(sorted(rules, key=lambda rule: rule.name)), patterns


def _temporary_groups(reader: YamlReader, node: Node | None, when: Condition) -> bool:
    if node is None or not reader.flag(node, "`temporary_groups`"):
        return False
    if not any(isinstance(leaf, MemberOf) and leaf.pattern for leaf, _ in leaves(when)):
        reader.error(node.place, "`temporary_groups` needs a `member_of` with `glob` or `regex` in `when`")
    return True


def _own_groups(catalogue: Mapping[str, Any], groups: Mapping[str, str]) -> dict[str, str]:
    """Return the groups that a template may name, by their folded names, present and former."""
    own = {folded: name for folded, name in groups.items() if not catalogue["groups"][name]["standard"]}
    # The directory's groups are not renamed with an access group, and their denies and conflicts must stay.
    for name in list(own.values()):
        if former := catalogue["groups"][name].get("renamed_from"):
            own.setdefault(fold_value(former), name)
    return own


def _groups_and_templates(
    reader: YamlReader, node: Node | None, what: str, when: Condition, groups: Mapping[str, str]
) -> tuple[tuple[str, ...], list[Text]]:
    """Split a `grant` or `deny` into the groups that it names, and templates such as `App {1}`."""
    texts = reader.texts(node, what)
    templates = [text for text in texts if _is_template(text, when, groups)]
    names = [text for text in texts if text not in templates]
    return reader.all_known(names, "group", groups), templates


def _is_template(text: Text, when: Condition, groups: Mapping[str, str]) -> bool:
    """Whether the text is a template such as `App {1}`. A group may have braces in its own name."""
    has_placeholder = PLACEHOLDER.search(text.value) and fold_value(text.value) not in groups
    return bool(has_placeholder and capturing_patterns(when))


def _disable_reason(reader: YamlReader, keys: Mapping[str, Node]) -> str:
    reason = reader.text(keys.get("disable"), "`disable`")
    if reason is None:
        return ""
    if fold_value(reason.value) in _NOT_REASONS:
        reader.error(reason.place, "`disable` takes the reason, as in `disable: a service account`")
    if "when" not in keys:
        reader.error(reason.place, "`disable` needs a `when`, or it would disable everyone")
    return reason.value


def _check_made_names(reader: YamlReader, rules: list[Rule]) -> None:
    counts = Counter(fold_value(rule.name) for rule in rules)
    for rule in rules:
        if rule.made_from and counts[fold_value(rule.name)] > 1:
            message = (
                f"rule {quote(rule.made_from)} makes a rule {quote(rule.name)}, but another has that name"
            )
            reader.error(rule.place, message)


def named_items(
    reader: YamlReader, sections: list[Node], kind: str, allowed: Sequence[str], one_needed: Sequence[str]
) -> Iterator[tuple[str, Place, dict[str, Node]]]:
    """Yield the items of a section that is a list of things with unique names."""
    seen: dict[str, Place] = {}
    for section in sections:
        for item in reader.items(section, f"`{kind}s`", may_be_empty=True):
            keys = reader.keys(item, f"a {kind}", ("name", *allowed))
            # A key that is misspelt has been reported, and need not be reported as missing too.
            all_keys_are_known = isinstance(item, Table) and len(keys) == len(item.pairs)
            if keys and all_keys_are_known:
                for needed in (("name",), one_needed):
                    if keys.keys().isdisjoint(needed):
                        reader.error(item.place, f"a {kind} needs {' or '.join(f'`{k}`' for k in needed)}")
            if name := reader.text(keys.get("name"), "`name`"):
                reader.is_new(name, kind, seen)
            yield name.value if name else "", item.place, keys
