"""Writing groups and their members. Each change to a member ends up confirmed, unconfirmed or refused.

A target may accept a removal and ignore it, and it may show no members at all. So a list without ann
confirms her removal only if that list once showed her. If it never did, the removal is unconfirmed. If it
still shows her, the removal is refused.

A target may also begin to hide its members. So an empty list confirms nothing, unless the list just before
the removal showed only those who were then removed. A removal that was seen to fail stays refused until a
list confirms it, or an administrator approves that it is taken as done.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import cast
from uuid import uuid4

from msgspec.structs import replace

from syncd.targets.journal import Journal
from syncd.targets.known import Known
from syncd.targets.memory import ASSUME_REMOVED, NONE, REFUSAL_LASTS, Link, RefusedDetail, Step
from syncd.targets.model import (
    Account,
    GroupGoneError,
    GroupKeeper,
    RefusedError,
    RemoteGroup,
    ReplacesMembers,
    Target,
    TargetError,
)
from syncd.targets.plan import assumption_for
from syncd.targets.refusals import CANNOT_TELL, NOT_SHOWN, may_gain, refusal_problem, refuse
from syncd.targets.workers import Job, Workers
from syncd_store.db.bulk import batches


class GroupWriter:
    def __init__(
        self,
        target: Target,
        workers: Workers,
        known: Known,
        journal: Journal,
        all_links: Callable[[], Iterable[Link]],
    ) -> None:
        self._target, self._workers, self._known, self._journal = target, workers, known, journal
        self._all_links = all_links
        # By group key, the steps that were sent and are still to be read back, each with any refusal.
        self._sent: dict[int, list[Step]] = defaultdict(list)
        self._refused_removals: dict[tuple[int, str], str] = {}  # by group key and account id: why
        self._being_emptied: set[int] = set()  # the keys of the groups that are losing all whom they showed
        self.found_a_group_gone = False

    def create_or_rename(self, step: Step) -> None:
        target, groups = cast(GroupKeeper, self._target), self._known.state.groups
        group = groups[step.group_key]
        try:
            if group.remote:
                self._workers.ask(target.rename_group, group.remote, step.group)
                remote = replace(group.remote, name=step.group)
            else:
                remote = self._workers.ask(target.create_group, step.group, str(uuid4()))
                self._require_its_own_id(remote)
        except RefusedError as refusal:
            problem = refusal_problem(step, str(refusal))
            self._known.state.problems.append(problem)
            if group.remote:
                refused = RefusedDetail(step.group, problem, self._known.now + REFUSAL_LASTS)
                groups[step.group_key] = replace(group, refused_name=refused)
            else:
                groups[step.group_key] = replace(group, why_missing=problem)
            return
        groups[step.group_key] = replace(group, remote=remote, refused_name=None)
        self._journal.note(step)

    def _require_its_own_id(self, remote: RemoteGroup) -> None:
        for other in self._known.state.groups.values():
            if other.remote and other.remote.id == remote.id:
                raise RefusedError(f"the target answered with the group '{other.name}'")

    def change_members(self, steps: Iterable[Step], count_done: Callable[[int], None]) -> None:
        """Send additions or removals, and read them back. Each group gets one request at a time."""
        by_group: dict[tuple[int, bool], list[Step]] = defaultdict(list)
        for step in steps:
            if self._known.state.groups[step.group_key].remote:
                by_group[step.group_key, step.repeat].append(step)
        if not self._saves_before_each_addition:
            self._save_what_is_granted([step for some in by_group.values() for step in some])
        waiting: dict[int, list[list[Step]]] = defaultdict(list)
        for (key, _), some in sorted(by_group.items(), key=lambda item: item[1][0].group):
            some.sort(key=lambda step: step.name)
            waiting[key] = [*self._batches(some), *waiting[key]]
        self._workers.run(partial(self._send_first, key, some, count_done) for key, some in waiting.items())
        # Only now, so that a list that cannot be read holds up no other group's removals.
        self._workers.run(partial(self._read_back, key) for key in waiting)

    @property
    def _saves_before_each_addition(self) -> bool:
        """A comparison that is cut short is made again, and lists that hide nobody then tell who is in."""
        return self._known.settings.may_hide_members or not self._known.everyone

    def _save_what_is_granted(self, steps: list[Step]) -> None:
        """Save that the store asked for these additions, so that their loss is never taken for drift."""
        known, changed = self._known, {}
        for step in steps:
            link = known.links.get(step.user_id)
            if link and step.action == "add" and step.group_key not in link.granted:
                link.granted = known.shared(link, link.granted | {step.group_key})
                changed[link.user_id] = link
        if changed:
            self._journal.save(changed.values())

    def remove_in_case(self, key: int, steps: Iterable[Step]) -> None:
        """Send removals for users who are most likely no members. Nothing is read back or recorded."""
        waiting = self._batches(list(steps))

        def send_next() -> Job | None:
            batch = waiting.pop()
            try:
                self._send(key, batch)
            except RefusedError:  # Many targets object to the removal of someone who is no member.
                if len(batch) > 1 and not self._known.settings.replaces_members:
                    waiting.extend(_halves(batch))
            return send_next if waiting else None

        if waiting:
            self._workers.run([send_next])

    def _batches(self, steps: list[Step]) -> list[list[Step]]:
        """Split one group's steps into requests, the first one last."""
        settings = self._known.settings
        size = len(steps) if settings.replaces_members else settings.members_at_once
        return list(batches(steps, size))[::-1] if steps else []

    def note_unread_as_unconfirmed(self) -> None:
        """Record what was sent before a failure, and could not be read back."""
        for key in list(self._sent):
            for step in self._sent.pop(key):
                self._judge(step, None)

    def _send_first(
        self, key: int, waiting: list[list[Step]], count_done: Callable[[int], None]
    ) -> Job | None:
        removals = [step for batch in waiting for step in batch if step.action == "remove"]
        if self._may_empty(key, removals):
            members = self._read(key)
            if members and members <= {step.account_id for step in removals}:
                self._being_emptied.add(key)
        return self._send_next(key, waiting, count_done)

    def _may_empty(self, key: int, removals: list[Step]) -> bool:
        """Tell whether these removals may leave an empty list, which would then have to confirm them."""
        known = self._known
        links = [known.links.get(step.user_id) for step in removals if not step.repeat]
        if not (known.settings.may_hide_members and any(_was_shown(link, key) for link in links)):
            return False
        has_failed_before = any(link and key in link.seen_to_stay for link in links)
        return has_failed_before or known.state.groups[key].members_shown <= len(removals)

    def _send_next(
        self, key: int, waiting: list[list[Step]], count_done: Callable[[int], None]
    ) -> Job | None:
        """Send the last batch of the list. One that is refused is halved, to find whom it was for."""
        batch = waiting.pop()
        count_done(len(batch))
        if batch[0].action == "add":
            batch = self._begin_additions(batch)
        else:
            self._look_before_removing(key, batch)
        try:
            if batch:
                self._send(key, batch)
        except GroupGoneError:
            if batch[0].action == "add":
                raise
            # Failing here would keep a leaver in their other groups. The read back finds it gone too.
            self._sent[key] += batch
        except RefusedError as refusal:
            if batch[0].action == "remove":
                self._known.note_objection(refusal.objection)
            if len(batch) == 1 or batch[0].repeat or self._known.settings.replaces_members:
                self._note_refusal(batch, str(refusal))
            else:
                waiting += _halves(batch)
                count_done(-len(batch))
        else:
            self._sent[key] += batch
        return partial(self._send_next, key, waiting, count_done) if waiting else None

    def _begin_additions(self, batch: list[Step]) -> list[Step]:
        """Return the additions that may be sent, once the store knows that they may have been."""
        known, allowed = self._known, []
        for step in batch:
            link = known.links[step.user_id]
            if link.account and not link.hidden and may_gain(known, link, step):
                allowed.append(step if step.account_id else replace(step, account_id=link.account.id))
                link.unsure = known.shared(link, link.unsure | {step.group_key})
                if step.group_key not in link.granted:
                    link.granted = known.shared(link, link.granted | {step.group_key})
                if link.removed_unseen:
                    link.removed_unseen = (link.removed_unseen - {step.group_key}) or NONE
        if allowed and not allowed[0].repeat and self._saves_before_each_addition:
            self._journal.save(known.links[step.user_id] for step in allowed)
        return allowed

    def _look_before_removing(self, key: int, batch: list[Step]) -> None:
        """Read the list first if it may show someone whose addition was never read back."""
        links = [self._known.links[step.user_id] for step in batch if step.user_id and not step.repeat]
        unread = [link for link in links if key not in link.groups | link.once_shown | link.added_unseen]
        has_unread_additions = any(step.action == "add" for step in self._sent[key][-1:])
        if unread or has_unread_additions:
            members = self._read(key)
            for link in unread:
                if link.account and link.account.id in members:
                    link.once_shown |= {key}

    def _send(self, key: int, batch: list[Step]) -> None:
        group, ids = self._remote(key), [step.account_id for step in batch]
        adds = batch[0].action == "add"
        if not self._known.settings.replaces_members:
            change = self._target.add_members if adds else self._target.remove_members
            self._workers.ask(change, group, list(map(self._account_of, batch)))
            return
        shown = self._workers.ask(self._target.members, group)
        if shown is None:
            raise GroupGoneError(f"the group '{group.name}' has disappeared")
        members = shown | self._members_not_shown(key, shown)
        members = members.union(ids) if adds else members.difference(ids)
        self._workers.ask(cast(ReplacesMembers, self._target).replace_members, group, members)

    def _account_of(self, step: Step) -> Account:
        link = self._known.links.get(step.user_id)
        if link and link.account and link.account.id == step.account_id:
            return link.account
        return Account(step.account_id, step.name)

    def _members_not_shown(self, key: int, shown: set[str]) -> set[str]:
        """Return whom syncd has added to a group that may hide them, since a new list would drop them."""
        known = self._known
        is_all_shown = bool(shown) and not known.state.unconfirmed_users
        if is_all_shown or known.sources_behind:
            return set()
        links = {link.user_id: link for link in self._all_links()} | known.links
        found = set()
        for link in links.values():
            is_wanted = key in (known.wanted_groups(link) if link.user_id in known.links else link.granted)
            if link.account and is_wanted and key in link.groups | link.added_unseen:
                found.add(link.account.id)
        return found

    def _note_refusal(self, batch: list[Step], why: str) -> None:
        for step in batch:
            if step.repeat:
                continue  # many targets object to a change that they have made already
            if step.action == "add":
                refuse(self._known, step, why)
            else:  # the list may yet show that they are out, as when their account was deleted
                self._refused_removals[step.group_key, step.account_id] = why
                self._sent[step.group_key].append(step)

    def _read_back(self, key: int) -> None:
        if self._sent[key]:
            self._read(key)

    def _read(self, key: int) -> set[str]:
        """Read a group's members, and judge by them the steps that were sent to it."""
        group = self._remote(key)
        members = self._workers.ask(self._target.members, group)
        if members is None and any(step.action == "add" for step in self._sent[key]):
            raise TargetError(f"the group '{group.name}' has disappeared")
        groups = self._known.state.groups
        groups[key] = replace(groups[key], members_shown=len(members or ()))
        is_telling = key in self._being_emptied or not self._known.may_be_hiding(key)
        self._being_emptied.discard(key)
        sent = self._sent.pop(key, [])
        for step in sent:
            if members is None:
                self._note_removal(step, confirmed=True)
            else:
                self._judge(step, step.account_id in members if is_telling else None)
        self._save_those_who_stay(sent, members or set())
        self._keep_the_hold_true(key, sent)
        self.found_a_group_gone = self.found_a_group_gone or members is None
        return members or set()

    def _save_those_who_stay(self, sent: list[Step], members: set[str]) -> None:
        """A crash must not lose this, since the target may never show it again."""
        failed = [step for step in sent if step.action == "remove" and step.account_id in members]
        if links := [self._known.links[step.user_id] for step in failed if step.user_id]:
            self._journal.save(links)

    def _keep_the_hold_true(self, key: int, sent: list[Step]) -> None:
        """Only a comparison makes holds, so ask for one if a removal begins or ceases to need approval."""
        known = self._known
        hold = known.state.hold.steps if known.state.hold else ()
        held = {step.user_id for step in hold if (step.action, step.group_key) == (ASSUME_REMOVED, key)}
        for step in sent:
            if step.action == "remove" and (link := known.links.get(step.user_id)):
                needs_approval = key in link.seen_to_stay and known.may_be_hiding(key)
                if needs_approval != (link.user_id in held):
                    known.must_compare_again = True

    def _judge(self, step: Step, is_shown: bool | None) -> None:
        """Note the outcome of a step. `is_shown` is None if the list was not read, or may be hidden."""
        link, key = self._known.links.get(step.user_id), step.group_key
        if step.action == "add":
            assert link is not None
            self._note_addition(step, link, confirmed=bool(is_shown))
            return
        refusal = self._refused_removals.pop((key, step.account_id), None)
        was_shown = _was_shown(link, key)
        if link and key in link.seen_to_stay:
            self._judge_another_try(step, link, is_shown, refusal)
        elif is_shown:
            if link:
                self._mark_as_member(link, key)
                link.seen_to_stay |= {key}
            refuse(self._known, step, refusal or NOT_SHOWN)
        elif was_shown and is_shown is not None:
            self._note_removal(step, confirmed=True)
        elif refusal and not (link and link.hidden):
            refuse(self._known, step, refusal)
        else:
            self._note_removal(step, confirmed=False)
            if link and was_shown:
                link.once_shown |= {key}  # so the next comparison can confirm it

    def _judge_another_try(self, step: Step, link: Link, is_shown: bool | None, refusal: str | None) -> None:
        """Note the outcome of a removal that was seen to fail before."""
        known, assumption = self._known, assumption_for(step)
        is_approved = assumption.key in known.state.approved
        known.state.approved -= {assumption.key}
        if is_shown:
            refuse(known, step, refusal or NOT_SHOWN)
        elif is_shown is not None:
            self._note_removal(step, confirmed=True)
        elif is_approved:
            self._note_removal(step, confirmed=False)
            link.once_shown |= {step.group_key}
        else:
            refuse(known, step, refusal or CANNOT_TELL)

    def _note_addition(self, step: Step, link: Link, *, confirmed: bool) -> None:
        key = step.group_key
        if confirmed:
            self._mark_as_member(link, key)
            self._journal.note(step)
            return
        link.added_unseen = self._known.shared(link, link.added_unseen | {key})
        link.once_shown = (link.once_shown - {key}) or NONE
        if not step.repeat:
            self._journal.note(replace(step, unconfirmed=True))

    def _note_removal(self, step: Step, *, confirmed: bool) -> None:
        if link := self._known.links.get(step.user_id):
            self._forget(link, step.group_key)
            if not confirmed:
                link.removed_unseen |= {step.group_key}
        if not step.repeat:
            self._journal.note(replace(step, unconfirmed=not confirmed))

    def _mark_as_member(self, link: Link, key: int) -> None:
        self._forget(link, key)
        link.groups = self._known.shared(link, link.groups | {key})

    def _forget(self, link: Link, key: int) -> None:
        shared = self._known.shared
        if key in link.groups:
            link.groups = shared(link, link.groups - {key})
        if key in link.unsure:
            link.unsure = shared(link, link.unsure - {key})
        if key in link.once_shown:
            link.once_shown = shared(link, link.once_shown - {key})
        if key in link.added_unseen:
            link.added_unseen = shared(link, link.added_unseen - {key})
        if key in link.removed_unseen:
            link.removed_unseen = shared(link, link.removed_unseen - {key})
        if key in link.seen_to_stay:
            link.seen_to_stay = shared(link, link.seen_to_stay - {key})

    def _remote(self, key: int) -> RemoteGroup:
        remote = self._known.state.groups[key].remote
        assert remote is not None
        return remote


def _halves(batch: list[Step]) -> list[list[Step]]:
    return [batch[len(batch) // 2 :], batch[: len(batch) // 2]]


def _was_shown(link: Link | None, key: int) -> bool:
    """Tell whether a group's list has shown a member. A stranger, who has no link, is known only from it."""
    return link is None or key in link.groups or key in link.once_shown
