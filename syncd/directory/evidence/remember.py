"""This module gives a read the facts to remember: all that it lacks with no evidence of an edit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.changes.cursor import FullReadNeeded, Watch
from syncd.directory.evidence.before_and_after import BeforeAndAfter, Entry
from syncd.directory.evidence.losses import group_losses, shows, still_lost, user_losses
from syncd.directory.evidence.signs import Loss, Signs, Verdict
from syncd.directory.model.facts import Fact, Members, ReadFact, is_partial, may_return_unseen, of_group
from syncd.directory.model.kinds import spelled
from syncd.directory.model.records import Read

if TYPE_CHECKING:
    from syncd.directory.evidence.server_answers import ServerAnswers


class _Earlier(Struct):
    """This is what has become of the facts that were remembered already."""

    kept: list[Fact] = []
    to_judge: list[Loss] = []
    restored: set[str] = set()  # the attributes that some entry shows again


def with_remembered_facts(entries: BeforeAndAfter, watch: Watch, server: ServerAnswers | None) -> Read:
    """Return the read with its facts. A file has no `server`.

    Raises FullReadNeeded when a delta finds that something is hidden or has come back: the server reports
    neither, so there will be more.
    """
    read = entries.read
    if not watch.last_server:
        return read
    if server and not read.complete:
        _require_none_returned(watch.remembered, server)
    losses = []
    for old, new in entries.user_pairs():
        losses += [Loss(fact, new, True) for fact in user_losses(old, new, watch, entries)]
    if watch.groups:
        for before, after in entries.group_pairs():
            losses += [Loss(fact, after, True) for fact in group_losses(before, after, watch, entries)]
    earlier = _earlier_facts(entries, watch)

    facts, warnings = earlier.kept, list(read.warnings)
    made_anew = {entry.id for entry in entries.successors.values()}
    signs = Signs(entries, server, watch.last_server, earlier.restored)
    for loss, verdict in signs.verdicts(earlier.to_judge + losses).items():
        if verdict is Verdict.HIDDEN and loss.is_new and not read.complete:
            raise FullReadNeeded("something that a restriction rests on is missing with no sign of an edit")
        if verdict is Verdict.UNCONFIRMED and loss.entry.id in made_anew:
            continue  # it is most likely someone else, who never had this
        if verdict is not Verdict.REMOVED:
            facts.append(replace(loss.fact, unconfirmed=verdict is Verdict.UNCONFIRMED))
        if verdict is Verdict.UNCONFIRMED and signs.was_the_only_holder(loss):
            warnings.append(
                f"{loss.entry.dn} was the only entry with {spelled(loss.fact.attribute)}, and its loss "
                "is taken for an edit unless that promotes someone. Export modifyTimestamp too, so that a "
                "missing column can be noticed"
            )
    read = replace(read, warnings=warnings)
    if set(facts) == set(watch.remembered):
        return read
    return replace(read, remembered=facts, remembered_before=watch.remembered)


def _earlier_facts(entries: BeforeAndAfter, watch: Watch) -> _Earlier:
    found, read = _Earlier(), entries.read
    if not watch.remembered:
        return found
    looked_at = {*entries.fresh_users, *entries.fresh_groups, *read.gone, *read.gone_groups}
    due: list[ReadFact] = []
    for fact in watch.remembered:
        if isinstance(fact, ReadFact) and (read.complete or fact.entry_id in looked_at):
            due.append(fact)
        else:
            found.kept.append(fact)
    now: dict[str, Entry] = {**entries.successors}
    now |= entries.users([fact.entry_id for fact in due if not of_group(fact)])
    groups = entries.groups([fact.entry_id for fact in due if of_group(fact)])
    for fact in due:
        entry = groups.get(fact.entry_id) if of_group(fact) else now.get(fact.entry_id)
        if entry is None:
            found.kept.append(replace(fact, entry_gone=True))
        elif (rest := still_lost(fact, entry, watch, entries)) is None:
            found.restored.add(fact.attribute)
        elif _no_evidence_can_end(rest):
            found.kept.append(rest)
        else:
            found.to_judge.append(Loss(rest, entry, False))
    return found


def _no_evidence_can_end(fact: ReadFact) -> bool:
    """An attribute that no rule uses is not even read, and a new group never had the old one's members."""
    return fact.unused or fact.unconfirmed or (isinstance(fact, Members) and fact.made_anew)


def _require_none_returned(facts: Sequence[Fact], server: ServerAnswers) -> None:
    one_of_each = {
        (type(fact), fact.attribute): fact
        for fact in facts
        if isinstance(fact, ReadFact) and may_return_unseen(fact) and not is_partial(fact)
    }
    for fact in one_of_each.values():
        if any(shows(entry, fact) for entry in server.fetch([fact.entry_id], of_group(fact))):
            raise FullReadNeeded(f"{fact.attribute} can be read again")
