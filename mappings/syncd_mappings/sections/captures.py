"""Rules that grant or deny `App {1}`.

Each becomes one plain rule for every access group that it can name. So the evaluator, the guard and the
audit trail need know nothing of captures, and no directory group can name anything else.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from msgspec.structs import replace

from syncd_mappings.conditions import AllOf, AnyOf, Condition, MemberOf, Not, leaves, verdict
from syncd_mappings.dn import fold_value
from syncd_mappings.patterns import PLACEHOLDER, GroupPattern, GroupPatterns, Pattern, glob_expression
from syncd_mappings.problems import quote
from syncd_mappings.rules import Rule
from syncd_mappings.yaml_tree import Text
from syncd_mappings.yaml_values import YamlReader


def capturing_patterns(condition: Condition) -> list[GroupPattern]:
    """Under `not`, a pattern holds when nothing matches it, and so captures nothing."""
    return [
        leaf.pattern
        for leaf, negated in leaves(condition)
        if isinstance(leaf, MemberOf) and leaf.pattern and not negated
    ]


def rules_for_templates(
    reader: YamlReader,
    rule: Rule,
    templates: Mapping[str, list[Text]],
    own_groups: Mapping[str, str],
    known: GroupPatterns,
) -> Iterator[Rule]:
    """`templates` are those of `grant` and of `deny`. `own_groups` leaves out the standard ones."""
    patterns = capturing_patterns(rule.when)
    if not _can_be_filled(reader, rule, patterns, [text for some in templates.values() for text in some]):
        return
    for effect, texts in templates.items():
        by_group: dict[str, list[str]] = defaultdict(list)
        for text in texts:
            for pattern in patterns:
                known.templates.setdefault(pattern.key, {}).setdefault(text.value, {})
            for group in _groups_like(reader, text, own_groups):
                by_group[group].append(text.value)
        for group, some in by_group.items():
            suffix = f" WHERE {' OR '.join(sorted(map(fold_value, some)))} IS {fold_value(group)}"
            for pattern in patterns:
                for template in some:
                    keys = known.templates[pattern.key][template].setdefault(fold_value(group), set())
                    keys.add(pattern.key + suffix)
            yield Rule(
                f"{rule.name}: {group}" if effect == "grant" else f"{rule.name}: no {group}",
                rule.place,
                _narrowed(rule.when, suffix, f", where {' or '.join(map(quote, some))} is {quote(group)}"),
                rank=None,
                rank_cap=None,
                grant=(group,) if effect == "grant" else (),
                deny=(group,) if effect == "deny" else (),
                description=rule.description,
                made_from=rule.name,
            )


def _can_be_filled(reader: YamlReader, rule: Rule, patterns: list[GroupPattern], texts: list[Text]) -> bool:
    mistakes = len(reader.problems)
    without = verdict(
        rule.when, lambda leaf: False if isinstance(leaf, MemberOf) and leaf.pattern in patterns else None
    )
    for text in texts:
        needed = max(map(int, PLACEHOLDER.findall(text.value)))
        if without is not False:
            reader.error(
                text.place, f"{quote(text.value)} needs a `member_of` pattern in every branch of `any`"
            )
        elif _needs_two_patterns(rule.when):
            reader.error(
                text.place, f"{quote(text.value)} could be filled by either of two patterns; keep one"
            )
        for pattern in patterns:
            if (count := pattern.pattern.group_count) < needed:
                message = (
                    f"{quote(text.value)} asks for capture {needed}, but {quote(pattern.text)} has {count}"
                )
                reader.error(text.place, f"{message}; a capture is a * in `glob`, or ( ) in `regex`")
    return len(reader.problems) == mistakes


def _needs_two_patterns(condition: Condition) -> bool:
    if not isinstance(condition, AllOf | AnyOf):
        return False
    if isinstance(condition, AllOf) and sum(bool(capturing_patterns(part)) for part in condition.parts) > 1:
        return True
    return any(map(_needs_two_patterns, condition.parts))


def _groups_like(reader: YamlReader, template: Text, own_groups: Mapping[str, str]) -> list[str]:
    shape = Pattern(glob_expression(PLACEHOLDER.sub("*", fold_value(template.value)), is_dn=False))
    groups = [name for folded, name in own_groups.items() if shape.captures(folded) is not None]
    if not groups and not reader.unparsed:
        reader.warn(template.place, f"the files define no group that {quote(template.value)} can name")
    return groups


def _narrowed(condition: Condition, suffix: str, words: str, negated: bool = False) -> Condition:
    """With each capturing pattern limited to the directory groups that name one access group."""
    if isinstance(condition, Not):
        return Not(_narrowed(condition.part, suffix, words, not negated))
    if isinstance(condition, AllOf | AnyOf):
        return type(condition)(tuple(_narrowed(part, suffix, words, negated) for part in condition.parts))
    if isinstance(condition, MemberOf) and condition.pattern and not negated:
        return replace(condition, key=condition.key + suffix, narrowed=words)
    return condition
