"""What a sync cannot be sure of: things that rules rest on, which have vanished or moved without evidence."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.model.kinds import KINDS, spelled
from syncd.directory.model.records import Vanished
from syncd.sync.plan.lost_members import (
    Losses,
    losses_within,
    with_dangling_members,
    with_members_of_gone_groups,
)
from syncd.sync.plan.names import Names, refs_of, title_of
from syncd.sync.plan.nested_groups import Nesting, Node
from syncd.sync.read.mirror import Mirror
from syncd.sync.read.remembered import NamedEntry, load_vanished
from syncd_mappings.dn import domain_of, normalize
from syncd_mappings.rules import RuleSet

_NO_EDIT = "with no sign of an edit; check what the bind account may read, or what is exported"


class Doubt(Struct, frozen=True, kw_only=True):
    """One reason to hold a source."""

    source: str
    key: str  # stays the same for as long as the doubt lasts
    what: str
    name: str
    text: str
    new_dn: str | None = None
    holds_promotions: bool = False


class Unseen(Struct):
    """What cannot be seen of one source's users, each with the doubts behind it."""

    attributes: dict[str, Doubt] = {}
    partly_hidden: set[tuple[str, str]] = set()  # an entry's id, and an attribute that it still shows
    states: dict[str, Doubt] = {}  # by attribute
    lost_states: dict[str, list[Vanished]] = {}  # by entry id
    groups: dict[str, list[Doubt]] = {}  # by key: named groups that may have more members than they show
    ous: dict[str, list[Doubt]] = {}
    moved: dict[tuple[str, str], tuple[Doubt, NamedEntry, str]] = {}  # by kind and key, with the new key
    # By a pattern's key: the groups that no longer match it, each with the label that its members have.
    left_patterns: dict[str, list[tuple[Doubt, NamedEntry, str]]] = {}


class Doubts(Struct):
    all: list[Doubt] = []
    unseen: dict[str, Unseen] = {}  # by source; none for one whose users are clear
    moved_groups: dict[str, list[Node]] = {}  # by `moved_label`
    to_save: Losses = {}  # for the sources whose losses have changed
    listed_elsewhere: dict[str, set[str]] = {}  # by source: what it must look for, for other sources' groups


def moved_label(key: str) -> str:
    """What the members of a named group are labelled with, once it has another name."""
    return f"\0{key}"


def find_doubts(
    rules: RuleSet,
    mirrors: Mapping[str, Mirror],
    usable: Mapping[str, Mirror],
    nesting: Nesting,
    names: Names,
) -> Doubts:
    stored = {name: load_vanished(mirror.db, name) for name, mirror in mirrors.items()}
    losses = {
        name: stored[name] if mirror.read is None or mirror.read.vanished is None else mirror.read.vanished
        for name, mirror in mirrors.items()
    }
    watched = [key for key, ref in rules.group_refs.items() if ref.watched]
    if watched:
        losses = with_dangling_members(losses, mirrors, nesting)
        losses = {n: with_members_of_gone_groups(some, mirrors[n], nesting) for n, some in losses.items()}

    doubts = Doubts(unseen=defaultdict(Unseen))
    relevant: dict[str, set[Vanished]] = defaultdict(set)
    for source, some in losses.items():
        relevant[source].update(_take_user_losses(doubts, source, some, rules))
    remembered: dict[str, list[Node]] = defaultdict(list)
    for entry in names.entries:
        if entry.kind != "ou" and entry.approved_in is None:
            remembered[entry.key].append((entry.source, entry.id))
    first_of_its_kind: dict[tuple[str, str], Doubt] = {}
    for key in watched if any(losses.values()) else ():
        roots = [*names.groups[key], *remembered[key]]
        for source, loss in sorted(losses_within(roots, losses, nesting), key=lambda pair: pair[1].values):
            relevant[source].add(loss)
            if not loss.entry_gone:
                doubt = _members_doubt(source, loss)
                _take_group_doubt(
                    doubts, key, first_of_its_kind.setdefault((source, doubt.key), doubt), mirrors
                )
    for entry in names.entries:
        if entry.is_held and entry.key in refs_of(rules, entry.kind):
            take = _take_pattern_group if entry.kind == "pattern" else _take_name
            take(doubts, entry, rules, mirrors)

    doubts.all = sorted(set(doubts.all), key=lambda doubt: (doubt.key, doubt.text))
    doubts.unseen = dict(doubts.unseen)
    for name in usable:
        # One that no rule uses now is kept, as the rule may be put back or its removal undone.
        earlier = {(loss.what, loss.entry_id) for loss in stored[name] if not loss.entry_gone}
        unused = (
            loss
            for loss in losses[name]
            if loss not in relevant[name] and (loss.what, loss.entry_id) in earlier
        )
        kept = {
            *(replace(loss, unused=False) for loss in relevant[name]),
            *(replace(loss, unused=True) for loss in unused),
        }
        if kept != set(stored[name]):
            doubts.to_save[name] = sorted(kept, key=repr)
    return doubts


def _take_user_losses(
    doubts: Doubts, source: str, losses: list[Vanished], rules: RuleSet
) -> Iterator[Vanished]:
    """Yields those that a restriction still rests on."""
    for loss in losses:
        name = loss.attribute
        if loss.what != "state" and not (loss.what == "attribute" and name in rules.restrictions.attributes):
            continue
        yield loss
        if loss.entry_gone:
            continue
        unseen = doubts.unseen[source]
        by_name = unseen.states if loss.what == "state" else unseen.attributes
        if name not in by_name:
            by_name[name] = _attribute_doubt(source, loss, rules)
            doubts.all.append(by_name[name])
        if loss.what == "state":
            unseen.lost_states.setdefault(loss.entry_id, []).append(loss)
        elif loss.partly:
            unseen.partly_hidden.add((loss.entry_id, name))


def _attribute_doubt(source: str, loss: Vanished, rules: RuleSet) -> Doubt:
    if loss.what == "state":
        what, name, use = "account state", spelled(loss.attribute), "disables or expires accounts"
    else:
        what, name = "attribute", rules.restrictions.attributes[loss.attribute][0].text
        use = "a restriction rests on"
    text = f"the attribute {name}, which {use}, has vanished {_NO_EDIT}"
    return Doubt(source=source, key=f"\0{what} {loss.attribute}", what=what, name=name, text=text)


def _members_doubt(source: str, loss: Vanished) -> Doubt:
    name, key = loss.dn, f"\0{loss.what} {loss.entry_id}"
    if loss.what == "primary group":
        name, key = spelled(loss.attribute), f"\0{loss.what}"
        text = f"the attribute {name}, which puts users in a restricting group, has vanished {_NO_EDIT}"
    elif loss.what == "members" and loss.unreadable:
        text = (
            f"'{loss.dn}', which a restriction rests on, was made anew or cannot be parsed, and lacks "
            f"members that it had, such as '{loss.values[0]}'; add them again"
        )
    elif loss.what != "member":
        text = f"the members of '{loss.dn}', which a restriction rests on, have vanished {_NO_EDIT}"
    elif loss.nested:
        key += " nested"
        text = (
            f"'{loss.dn}', which a restriction rests on, lists a group, '{loss.values[0]}', that is hidden, "
            "renamed or deleted; make it readable, or correct the list"
        )
    else:
        text = (
            f"'{loss.dn}', which a restriction rests on, lists users by names that they no longer have, "
            f"such as '{loss.values[0]}'; correct the list"
        )
    return Doubt(source=source, key=key, what="members", name=name, text=text)


def _take_group_doubt(doubts: Doubts, key: str, doubt: Doubt, mirrors: Mapping[str, Mirror]) -> None:
    doubts.all.append(doubt)
    for source in sources_of_members(doubt.source, mirrors):
        if doubt not in (some := doubts.unseen[source].groups.setdefault(key, [])):
            some.append(doubt)


def sources_of_members(source: str, mirrors: Mapping[str, Mirror]) -> set[str]:
    """A group can list its own source's users, those of other domains, and any who have a SID."""

    def domains(name: str) -> set[str]:
        return {domain_of(group.key) for group in mirrors[name].groups.values()} if name in mirrors else set()

    def has_sids(name: str) -> bool:
        return name not in mirrors or (
            bool(mirrors[name].kind) and "objectsid" in KINDS[mirrors[name].kind].user_links
        )

    others = [name for name in mirrors if name != source]
    own = domains(source) if others else set()
    return {source, *(n for n in others if own.isdisjoint(domains(n)) or (has_sids(source) and has_sids(n)))}


def _take_pattern_group(
    doubts: Doubts, entry: NamedEntry, rules: RuleSet, mirrors: Mapping[str, Mirror]
) -> None:
    ref = rules.group_refs[entry.key]
    text = f"the directory group '{entry.dn}', which matched '{ref.text}' at {ref.places[0]}, "
    advice = f"make the rule's `member_of` match '{entry.new_dn}' too"
    text += f"has been renamed or moved; {advice}" if entry.new_dn else "has disappeared"
    key = f"\0pattern {entry.source} {entry.id}"
    doubt = Doubt(
        source=entry.source, key=key, what="group", name=entry.dn, text=text, new_dn=entry.new_dn or None
    )
    if entry.status == "gone":
        _take_group_doubt(doubts, entry.key, doubt, mirrors)
        return
    doubts.all.append(doubt)
    doubts.moved_groups[key] = [(entry.source, entry.id)]
    for source in sources_of_members(entry.source, mirrors):
        doubts.unseen[source].left_patterns.setdefault(entry.key, []).append((doubt, entry, key))


def _take_name(doubts: Doubts, entry: NamedEntry, rules: RuleSet, mirrors: Mapping[str, Mirror]) -> None:
    ref = refs_of(rules, entry.kind)[entry.key]
    if entry.kind == "ou" and (entry.source not in mirrors or (entry.status == "gone" and not ref.watched)):
        return
    text = f"{title_of(entry, ref)}, named at {ref.places[0]}, "
    text += (
        f"has been renamed or moved; put '{entry.new_dn}' in the rule" if entry.new_dn else "has disappeared"
    )
    doubt = Doubt(
        source=entry.source,
        key=entry.key if entry.kind == "group" else f"\0ou {entry.key}",
        what=entry.kind,
        name=ref.text,
        text=text,
        new_dn=entry.new_dn or None,
        # There is no telling which newcomers a group that is gone would have limited.
        holds_promotions=entry.kind == "group" and ref.widens and not entry.new_dn,
    )
    if entry.status == "gone" and entry.kind == "group":
        _take_group_doubt(doubts, entry.key, doubt, mirrors)
        return
    doubts.all.append(doubt)
    if entry.status == "gone":
        doubts.unseen[entry.source].ous[entry.key] = [doubt]
    elif entry.kind == "ou":
        doubts.unseen[entry.source].moved["ou", entry.key] = doubt, entry, normalize(entry.new_dn)
    else:
        doubts.moved_groups[moved_label(entry.key)] = [(entry.source, entry.id)]
        for source in sources_of_members(entry.source, mirrors):
            doubts.unseen[source].moved["group", entry.key] = doubt, entry, moved_label(entry.key)
