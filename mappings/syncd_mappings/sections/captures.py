"""Rules that grant or deny `App {1}`.

Each becomes one plain rule for every access group that it can name. So the evaluator, the guard and the
audit trail need know nothing of captures, and no directory group can name anything else.

Say that the rule `apps` has `member_of: {glob: app-*}` and grants `App {1}`, and that the files define the
groups App Wiki and App Mail. It becomes `apps: App Wiki` and `apps: App Mail`. The first asks for the key
`GLOB app-* WHERE app {1} IS app wiki`, which `GroupPatterns.keys_for` gives to the members of app-wiki.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping

from msgspec.structs import replace

from syncd_mappings.conditions import AllOf, AnyOf, Condition, MemberOf, Not, leaves, verdict
from syncd_mappings.dn import fold_value
from syncd_mappings.patterns import PLACEHOLDER, GroupPattern, GroupPatterns, Pattern, glob_expression
from syncd_mappings.problems import quote
from syncd_mappings.rules import Rule
from syncd_mappings.yaml_tree import Text
from syncd_mappings.yaml_values import YamlReader


def capturing_patterns(condition: Condition) -> list[GroupPattern]:
    """Return the group patterns that can fill a template.

    Under `not`, a pattern holds when nothing matches it, and so captures nothing.
    """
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
    """Yield a plain rule for each access group that one of the rule's templates can name.

    `templates` is by effect. `own_groups` is by folded name, and has no standard group.
    """
    patterns = capturing_patterns(rule.when)
    if not _can_be_filled(reader, rule, patterns, [text for some in templates.values() for text in some]):
        return
    for effect, texts in templates.items():
        by_group: dict[str, list[tuple[str, str]]] = defaultdict(list)  # each template, and the name it makes
        for text in texts:
            for pattern in patterns:
                known.templates.setdefault(pattern.key, {}).setdefault(text.value, {})
            names = _names_like(text, own_groups)
            if not names and not reader.unparsed:
                report = reader.error if effect == "deny" else reader.warn
                report(text.place, f"the files define no group that {quote(text.value)} can name")
            for name in names:
                by_group[own_groups[name]].append((text.value, name))
        for group, ways in by_group.items():
            used = sorted({template for template, _ in ways})
            suffix = f" WHERE {' OR '.join(sorted(map(fold_value, used)))} IS {fold_value(group)}"
            for pattern in patterns:
                for template, name in ways:
                    keys = known.templates[pattern.key][template].setdefault(name, set())
                    keys.add(pattern.key + suffix)
            yield Rule(
                f"{rule.name}: {group}" if effect == "grant" else f"{rule.name}: no {group}",
                rule.place,
                _narrowed(rule.when, suffix, f", where {' or '.join(map(quote, used))} is {quote(group)}"),
                rank=None,
                rank_cap=None,
                grant=(group,) if effect == "grant" else (),
                deny=(group,) if effect == "deny" else (),
                description=rule.description,
                made_from=rule.name,
                temporary_groups=rule.temporary_groups,
            )


def _can_be_filled(reader: YamlReader, rule: Rule, patterns: list[GroupPattern], texts: list[Text]) -> bool:
    mistakes = len(reader.problems)

    def if_no_pattern_matches(leaf: Condition) -> bool | None:
        return False if isinstance(leaf, MemberOf) and leaf.pattern in patterns else None

    can_hold_without_a_capture = verdict(rule.when, if_no_pattern_matches) is not False
    for text in texts:
        needed = max(map(int, PLACEHOLDER.findall(text.value)))
        if can_hold_without_a_capture:
            reader.error(
                text.place,
                f"{quote(text.value)} needs a pattern in each item of the `member_of` list or of `any`",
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


def _names_like(template: Text, folded_names: Iterable[str]) -> list[str]:
    shape = Pattern(glob_expression(PLACEHOLDER.sub("*", fold_value(template.value)), is_dn=False))
    return [name for name in folded_names if shape.captures(name) is not None]


def _narrowed(condition: Condition, suffix: str, words: str, negated: bool = False) -> Condition:
    """Limit each capturing pattern of the condition to the directory groups that name one access group."""
    if isinstance(condition, Not):
        return Not(_narrowed(condition.part, suffix, words, not negated))
    if isinstance(condition, AllOf | AnyOf):
        return type(condition)(tuple(_narrowed(part, suffix, words, negated) for part in condition.parts))
    if isinstance(condition, MemberOf) and condition.pattern and not negated:
        return replace(condition, key=condition.key + suffix, narrowed=words)
    return condition
