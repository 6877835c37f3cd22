"""This module words each doubt: what has happened, what that does to people, and what to do about it."""

from collections import Counter
from collections.abc import Sequence

from msgspec.structs import replace

from syncd.directory.model.facts import (
    AccountState,
    AttributeValues,
    Fact,
    GroupName,
    GroupNumber,
    Members,
    NestedGroup,
    OldMemberName,
    PrimaryGroup,
    UnknownMembers,
    is_of_old_sids,
)
from syncd.directory.model.kinds import spelled
from syncd.directory.model.records import UID_KEY
from syncd.sync.plan.restrictions.model import Doubt, Weight, doubt_key, ou_doubt_key
from syncd.sync.read.remembered import NamedEntry
from syncd.text.counts import counted, some_of
from syncd_mappings.rules import NameRef, RuleSet
from syncd_store.model.user import Access

_MAKE_READABLE = "Let the bind account read it, or export it; approve only if it was really removed"
_RESTORE = "Restore it, or let the bind account read it; approve if it was meant to go"
_MOST_GROUPS = 3


def of_user_fact(source: str, fact: AttributeValues | AccountState | PrimaryGroup, rules: RuleSet) -> Doubt:
    match fact:
        case AttributeValues():
            what, use = "attribute", "a restriction rests on"
            name = rules.restrictions.attributes[fact.attribute][0].text
        case AccountState():
            what, name, use = "account state", spelled(fact.attribute), "disables or expires accounts"
        case PrimaryGroup() if is_of_old_sids(fact):
            return of_old_sids(source, fact)
        case PrimaryGroup():
            what, name, use = "members", spelled(fact.attribute), "puts users in a restricting group"
    cause = f"the attribute {name}, which {use}, has vanished {_how(fact)}"
    return _doubt(source, fact, what, name, cause, _MAKE_READABLE)


def of_old_sids(source: str, fact: PrimaryGroup | GroupNumber) -> Doubt:
    name = spelled(fact.attribute)
    cause = f"the attribute {name}, by which a restricting group lists members, has vanished {_how(fact)}"
    return _doubt(source, fact, "members", name, cause, _MAKE_READABLE)


def of_member_list(source: str, fact: Members | GroupNumber) -> Doubt:
    """Word the doubt about a group that is still there."""
    cause, advice = f"members of '{fact.dn}' have vanished {_how(fact)}", _MAKE_READABLE
    if isinstance(fact, GroupNumber) and fact.made_anew:
        cause = f"'{fact.dn}' was recreated with another group number, and users still have the old one"
        advice = "Give them the new primary group; approve if they were meant to go"
    elif fact.made_anew:
        cause = f"'{fact.dn}' was recreated without some of its members"
        advice = "Add them again; approve if they were meant to go"
    elif isinstance(fact, Members) and fact.unreadable:
        cause = f"the members of '{fact.dn}' cannot be parsed"
        advice = "Correct the values that `syncd problems` lists"
    return _doubt(source, fact, "members", fact.dn, cause, advice)


def of_unknown_members(source: str, fact: UnknownMembers) -> Doubt:
    if fact.unreadable:
        cause = f"the members of '{fact.dn}' cannot be parsed"
        cure = "Correct the values that `syncd problems` lists"
    else:
        cause = f"the directory does not expand the dynamic group '{fact.dn}', on which a restriction rests"
        cure = (
            "Have the server expand it (OpenLDAP's dynlist overlay) and let the bind account search what its "
            "filter asks about, or put the filter's condition in the rule"
        )
    advice = f"{cure}; if you approve, the rule will limit only the members that the group lists"
    return replace(_doubt(source, fact, "members", fact.dn, cause, advice), never_shown=True)


def of_nested_group(source: str, fact: NestedGroup) -> Doubt:
    if fact.made_anew:
        cause = f"'{fact.member_dn}' was recreated, and is no longer in '{fact.dn}'"
        advice = "Put it back; approve if it was meant to go"
    else:
        cause, advice = f"'{fact.member_dn}', which was in '{fact.dn}', has been deleted or hidden", _RESTORE
    return _doubt(source, fact, "members", fact.dn, cause, advice)


def of_deleted_group(source: str, fact: Members | GroupNumber) -> Doubt:
    """Word the doubt about a deleted group of which no more is known than its members."""
    return _doubt(source, fact, "members", fact.dn, f"'{fact.dn}' has been deleted or hidden", _RESTORE)


def of_group_name(source: str, fact: GroupName, ref: NameRef, new_dn: str | None) -> Doubt:
    if ref.pattern:
        name, title = (
            fact.dn,
            f"the directory group '{fact.dn}', which matched '{ref.text}' at {ref.places[0]},",
        )
    else:
        name, title = ref.text, f"the directory group '{ref.text}', named at {ref.places[0]},"
    if new_dn and ref.pattern:
        cause, advice = f"{title} has been renamed or moved", f"Make the rule match '{new_dn}' too"
    elif new_dn:
        cause, advice = f"{title} has been renamed or moved", f"To follow it, put '{new_dn}' in the rule"
    elif ref.pattern and not ref.temporary and not fact.with_all_others:
        cause = f"{title} has disappeared"
        advice = "If such groups come and go, give the rule `temporary_groups: true`; or else restore it"
    else:
        cause, advice = f"{title} has disappeared", _RESTORE
    return _doubt(source, fact, "group", name, cause, advice, new_dn)


def of_old_name(source: str, fact: OldMemberName) -> Doubt:
    return Doubt(
        source=source,
        key=doubt_key(source, fact),
        what="members",
        name=fact.dn,
        cause=f"'{fact.dn}' lists a member by an old name",
        advice="Correct the list",
        weight=Weight.SETTLED,
    )


def of_shared_name(source: str, key: str) -> Doubt:
    name = key.removeprefix(UID_KEY)
    return Doubt(
        source=source,
        key=f"{source}: shared {key}",
        what="members",
        name=name,
        cause=f"the memberUid '{name}' fits more than one user",
        advice="Give each a uid of their own",
        weight=Weight.SETTLED,
    )


def of_ou(entry: NamedEntry, ref: NameRef) -> Doubt:
    title = f"the OU '{ref.text}', named at {ref.places[0]},"
    if entry.new_dn:
        cause, advice = (
            f"{title} has been renamed or moved",
            f"To follow it, put '{entry.new_dn}' in the rule",
        )
    else:
        cause, advice = (
            f"{title} has disappeared",
            "Restore it, or edit the rule; approve if it was meant to go",
        )
    return Doubt(
        source=entry.source,
        key=ou_doubt_key(entry),
        what="ou",
        name=ref.text,
        cause=cause,
        advice=advice,
        new_dn=entry.new_dn or None,
    )


def _how(fact: Fact) -> str:
    return "and no server can confirm that this was meant" if fact.unconfirmed else "with no sign of an edit"


def _doubt(
    source: str, fact: Fact, what: str, name: str, cause: str, advice: str, new_dn: str | None = None
) -> Doubt:
    return Doubt(
        source=source,
        key=doubt_key(source, fact),
        what=what,
        name=name,
        cause=cause,
        advice=advice,
        weight=Weight.PROMOTIONS if fact.unconfirmed else Weight.EVERYONE,
        new_dn=new_dn,
    )


def warning(doubt: Doubt) -> str:
    if doubt.never_shown:
        effect = "Users keep their access, but get nothing new that the missing data might forbid"
        return f"{doubt.cause}. {effect}. {doubt.advice}"
    return f"{doubt.cause}. Nobody's access differs by it yet, and its restrictions stay in force"


def hold_reason(doubt: Doubt, differences: Sequence[tuple[Access, Access]]) -> str:
    """Say who keeps or lacks what, why, and what to do. Each difference is access as believed and as seen."""
    lacking: list[list[str]] = []
    keeping: list[list[str]] = []
    inactive = 0
    for believed, seen in differences:
        if believed.inactive:
            inactive += 1
            continue
        if lacks := _more_in(seen, believed):
            lacking.append(lacks)
        if keeps := _more_in(believed, seen):
            keeping.append(keeps)
    effects = []
    if inactive:
        effects.append(f"{_users_who(inactive, 'stay')} inactive")
    if lacking:
        effects.append(f"{_users_who(len(lacking), 'lack')} {_commonest(lacking)}")
    if keeping:
        effects.append(f"{_users_who(len(keeping), 'keep')} {_commonest(keeping)}")
    joint = "because" if inactive or lacking else "although"
    return f"{' and '.join(effects)}, {joint} {doubt.cause}. {doubt.advice}"


def _more_in(one: Access, other: Access) -> list[str]:
    if one.inactive:
        return []
    if groups := [group for group in one.groups if group not in other.groups]:
        return groups
    if other.inactive:
        return ["their account"]
    return [f"rank {one.rank}"] if one.rank < other.rank else []


def _users_who(count: int, verb: str) -> str:
    return f"{counted(count, 'user')} {verb}{'s' if count == 1 else ''}"


def _commonest(lists: list[list[str]]) -> str:
    counts = Counter(name for names in lists for name in names)
    return some_of(sorted(counts, key=lambda name: (-counts[name], name)), _MOST_GROUPS)
