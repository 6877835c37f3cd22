"""Whether the rules rest on a group in an OU that an `ldap` target writes. No source reads such a group.

Suppose that a rule caps the rank of Contractors, which holds `cn=Temps,ou=managed`. Once a target has that
OU, the temps would no longer count as contractors. So `check` refuses the target, a source keeps what it
last read, and a push writes nothing.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from urllib.parse import unquote

from sqlalchemy import Connection

from syncd.directory.model.records import DirectoryError, GroupEntry, Read, key_of_entry
from syncd.settings import Settings
from syncd.sync.read.mirror import decode_group
from syncd_mappings.conditions import AttributeLeaf, Person, Present, answer, leaves
from syncd_mappings.dn import first_value, fold_value, is_under
from syncd_mappings.rules import RuleSet
from syncd_store import mirror as rows

_LISTS_OF_GROUPS = ("memberof", "ismemberof", "dgmemberof", "msds-memberoftransitive")
_ADVICE = "No source reads the groups under a target's base_dn"


def ou_mistakes(
    db: Connection | None, settings: Settings, rules: RuleSet, ou: str, names: Iterable[str]
) -> list[str]:
    """Say why a target cannot have this OU, in which there are or will be groups with these names.

    Without a store, only the rules and the names are known.
    """
    groups = [_group_named(name, ou) for name in names]
    mistakes = []
    for source in settings.sources:
        if db is not None:
            groups += _stored_groups(db, source)
            if rows.user_ids_under(db, source, ou):
                mistakes.append(
                    f"its base_dn holds users of the source {source}; give syncd an OU of its own"
                )
    return mistakes + _reliances(rules, ou, groups)


def require_nothing_lost(
    db: Connection, settings: Settings, rules: RuleSet, source: str, read: Read, new_ous: Collection[str]
) -> None:
    """Fail a source's first read without these OUs, if the rules rest on a group in one of them."""
    fresh_ids = {group.id for group in read.groups}
    others = [group for name in settings.sources if name != source for group in _stored_groups(db, name)]
    for ou in new_ous:
        left_out = [g for g in _stored_groups(db, source) if is_under(g.key, ou) and g.id not in fresh_ids]
        if found := _reliances(rules, ou, [*read.groups, *others, *left_out]):
            raise DirectoryError(f"a target cannot have the OU {ou!r}: {found[0]}")


def _stored_groups(db: Connection, source: str) -> list[GroupEntry]:
    return list(map(decode_group, rows.entries(db, rows.GROUPS, source)))


def _group_named(name: str, ou: str) -> GroupEntry:
    dn = "cn=" + "".join(f"\\{ord(char):02x}" if char in '"#+,;<=>\\' else char for char in name) + f",{ou}"
    return GroupEntry("", dn, key_of_entry(dn), (fold_value(name),), "")


def _reliances(rules: RuleSet, ou: str, groups: list[GroupEntry]) -> list[str]:
    found = {
        key: f"the rule at {ref.places[0]} names {key!r}. {_ADVICE}: name another group, or use another OU"
        for key, ref in rules.group_refs.items()
        if ref.is_dn and not ref.pattern and is_under(key, ou)
    }
    named = [group for group in groups if _is_named(rules, group)]
    for group in named:
        if is_under(group.key, ou):
            why = f"a rule's name or pattern fits {group.key!r}. {_ADVICE}"
            found.setdefault(group.key, f"{why}: name the group that is meant by its DN, or use another OU")
    for group in _with_those_within(named, groups):
        for inner in _managed_within(group, ou):
            why = f"the rules rest on {group.key!r}, which holds {inner!r}. {_ADVICE}"
            found.setdefault(inner, f"{why}: take it out of that group, or use another OU")
    return sorted(found.values())


def _is_named(rules: RuleSet, group: GroupEntry) -> bool:
    if group.key in rules.group_refs:
        return True
    if not group.outside:
        names = (*group.names, first_value(group.key))
        if any(name in rules.group_refs for name in names):
            return True
        if rules.group_patterns.keys_for(group.key, names)[0]:
            return True
    for name in rules.attributes.intersection(_LISTS_OF_GROUPS):
        member = Person("", "", {name: (group.dn,)}, ())
        for leaf in _conditions_on(rules, name):
            if not isinstance(leaf, Present) and answer(leaf, member) is True:
                return True
    return False


def _conditions_on(rules: RuleSet, attribute: str) -> Iterator[AttributeLeaf]:
    for rule in rules.rules:
        for leaf, _ in leaves(rule.when):
            if isinstance(leaf, AttributeLeaf) and leaf.name == attribute:
                yield leaf


def _with_those_within(roots: list[GroupEntry], groups: list[GroupEntry]) -> Iterator[GroupEntry]:
    unseen: dict[str, list[GroupEntry]] = defaultdict(list)
    for group in groups:
        for key in (group.key, *group.aliases):
            unseen[key].append(group)
    waiting = list(roots)
    while waiting:
        group = waiting.pop()
        yield group
        for key in unseen.keys() & group.member_keys():
            waiting += unseen.pop(key)


def _managed_within(group: GroupEntry, ou: str) -> list[str]:
    """Return the members that are in the OU, and the searches of a dynamic group that mention it."""
    members = [key for key in group.member_keys() if is_under(key, ou)] if group.may_list([ou]) else []
    searches = [url for url in group.member_urls if ou in fold_value(unquote(url)).replace(", ", ",")]
    return members + searches
