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
    own_groups = {
        folded: name for folded, name in groups.items() if not catalogue["groups"][name]["standard"]
    }
    # The directory's groups are not renamed with an access group, and their denies and conflicts must stay.
    for name in list(own_groups.values()):
        if former := catalogue["groups"][name].get("renamed_from"):
            own_groups.setdefault(fold_value(former), name)
    rules, patterns = [], GroupPatterns()
    for name, place, keys in named_items(
        reader, sections, "rule", ("description", "when", *_EFFECTS), _EFFECTS
    ):
        when = read_condition(reader, keys["when"], "`when`", sources) if "when" in keys else EVERYONE
        for leaf, _ in leaves(when):
            if isinstance(leaf, MemberOf) and leaf.pattern:
                patterns.patterns.setdefault(leaf.pattern.key, leaf.pattern)
        named, templates = {}, {}
        for effect in ("grant", "deny"):
            texts = reader.texts(keys.get(effect), f"`{effect}`")
            templates[effect] = [text for text in texts if _is_template(text, when, groups)]
            named[effect] = reader.all_known(
                (t for t in texts if t not in templates[effect]), "group", groups
            )
        rule = Rule(
            name,
            place,
            when,
            reader.rank(keys.get("rank"), "`rank`"),
            reader.rank(keys.get("rank_cap"), "`rank_cap`"),
            named["grant"],
            named["deny"],
            _disable_reason(reader, keys),
            reader.prose(keys.get("description"), "`description`"),
        )
        for group in set(rule.grant) & set(rule.deny):
            reader.warn(place, f"rule {quote(name)} both grants and denies {quote(group)}; `deny` wins")
        made = []
        if any(templates.values()):
            made = list(rules_for_templates(reader, rule, templates, own_groups, patterns))
        has_own_effect = rule.rank or rule.rank_cap or rule.grant or rule.deny or rule.disable
        rules += [rule, *made] if has_own_effect or not made else made
    _check_made_names(reader, rules)
    return tuple(sorted(rules, key=lambda rule: rule.name)), patterns


def _is_template(text: Text, when: Condition, groups: Mapping[str, str]) -> bool:
    """A group may have braces in its own name."""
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
