"""This module gives a read the facts to remember: all that it lacks with no evidence of an edit."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from msgspec.structs import replace

from syncd.directory.changes.cursor import FullReadNeeded, Watch
from syncd.directory.evidence.before_and_after import BeforeAndAfter
from syncd.directory.evidence.losses import group_losses, shows, still_lost, user_losses
from syncd.directory.evidence.signs import Loss, Signs, Verdict
from syncd.directory.model.facts import (
    Fact,
    ReadFact,
    is_of_earlier_group,
    is_partial,
    may_return_unseen,
    of_group,
)
from syncd.directory.model.kinds import spelled
from syncd.directory.model.records import Read

if TYPE_CHECKING:
    from syncd.directory.evidence.server_answers import ServerAnswers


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
    facts, earlier = _earlier_facts(entries, watch)

    warnings = list(read.warnings)
    made_anew = {entry.id for entry in entries.successors.values()}
    signs = Signs(entries, server, watch)
    for loss, verdict in signs.verdicts(earlier + losses).items():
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


def _earlier_facts(entries: BeforeAndAfter, watch: Watch) -> tuple[list[Fact], list[Loss]]:
    """Return the remembered facts that simply stay, and those to judge again. The rest are back."""
    if not watch.remembered:
        return [], []
    read = entries.read
    looked_at = {*entries.fresh_users, *entries.fresh_groups, *read.gone, *read.gone_groups}
    kept: list[Fact] = []
    due: list[ReadFact] = []
    for fact in watch.remembered:
        if isinstance(fact, ReadFact) and (read.complete or fact.entry_id in looked_at):
            due.append(fact)
        else:
            kept.append(fact)
    users = entries.successors | entries.users([fact.entry_id for fact in due if not of_group(fact)])
    groups = entries.groups([fact.entry_id for fact in due if of_group(fact)])
    to_judge = []
    for fact in due:
        entry = groups.get(fact.entry_id) if of_group(fact) else users.get(fact.entry_id)
        if entry is None:
            kept.append(replace(fact, entry_gone=True))
        elif rest := still_lost(fact, entry, watch, entries):
            if _no_evidence_can_end(rest):
                kept.append(rest)
            else:
                to_judge.append(Loss(rest, entry, False))
    return kept, to_judge


def _no_evidence_can_end(fact: ReadFact) -> bool:
    """An attribute that no rule uses is not even read, and a new group never had the old one's members."""
    return fact.unused or fact.unconfirmed or is_of_earlier_group(fact)


def _require_none_returned(facts: Sequence[Fact], server: ServerAnswers) -> None:
    one_of_each = {
        (type(fact), fact.attribute): fact
        for fact in facts
        if isinstance(fact, ReadFact) and may_return_unseen(fact) and not is_partial(fact)
    }
    for fact in one_of_each.values():
        if any(shows(entry, fact) for entry in server.fetch([fact.entry_id], of_group(fact))):
            raise FullReadNeeded(f"{fact.attribute} can be read again")
