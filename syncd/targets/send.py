"""The stages of a pass, in order: access is taken away first, and given last."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import cast

from syncd.targets import plan
from syncd.targets.journal import Journal
from syncd.targets.known import Known
from syncd.targets.memory import Link, Progress, Records, Step
from syncd.targets.model import AccountKeeper, Target
from syncd.targets.workers import Job, Workers
from syncd.targets.write_accounts import AccountWriter
from syncd.targets.write_groups import GroupWriter
from syncd.text.counts import some_of
from syncd_store.db.bulk import batches

# Until their additions are read back, each user needs sets of groups of their own. So very many additions go
# in shares, but in few, since each share reads its groups again.
_SMALLEST_SHARE, _MOST_SHARES = 30_000, 16
_MOST_NAMED = 10


class Sender:
    def __init__(
        self, target: Target, workers: Workers, known: Known, journal: Journal, records: Records
    ) -> None:
        self._workers, self._known, self._journal = workers, known, journal
        self.accounts = AccountWriter(cast(AccountKeeper, target), workers, known, journal, records)
        self.groups = GroupWriter(target, workers, known, journal, records.all_links)

    def removals_asked_for(self, links: Iterable[Link]) -> list[Step]:
        """Return the removals that the store or an approval asked for. They need no guard."""
        steps = plan.removals(self._known, links)
        return [step for step in steps if not (step.repeat or self._known.needs_the_guard(step))]

    def take_access(self, removals: list[Step]) -> None:
        removals = plan.in_order(removals)
        if removals:
            self._journal.save([])
        deactivations = [step for step in removals if step.action == "deactivate"]
        self._each("deactivating accounts", self.accounts.deactivate, deactivations)
        if from_groups := [step for step in removals if step.action == "remove"]:
            self._members("removing members", [from_groups], len(from_groups))

    def give_access(self) -> None:
        """Send all that is no removal. A store that has not caught up since a restore sends none of it."""
        known = self._known
        if known.sources_behind:
            return
        if group_steps := plan.in_order(plan.group_steps(known)):
            self._each("creating groups", self.groups.create_or_rename, group_steps)
            self._journal.save([])  # a new group must be known by its id before it has members
        self._each("freeing names", self.accounts.release, list(plan.releases(known)))
        has_new_accounts = self._update_and_create()
        self._add_members()
        if (
            has_new_accounts and "manager" in known.details.from_fields
        ):  # whose account may be one of the new ones
            steps = plan.in_order(plan.account_steps(known))
            self._update([s for s in steps if s.action == "update" and s.user_id not in known.refusals])

    def _update_and_create(self) -> bool:
        """Return whether any account was to be created."""
        steps = plan.in_order(plan.account_steps(self._known))
        creations = [step for step in steps if step.action == "create"]
        self._update([step for step in steps if step.action == "update"])
        self._create(creations)
        return bool(creations)

    def _add_members(self) -> None:
        known = self._known

        def additions() -> Iterator[Step]:
            # Only a comparison repeats what the target has never shown.
            return (step for step in plan.additions(known) if known.everyone or not step.repeat)

        # They are counted first and planned a share at a time, as all at once would take too much memory.
        if total := sum(1 for _ in additions()):
            size = max(_SMALLEST_SHARE, total // _MOST_SHARES + 1)
            self._members("adding members", batches(additions(), size), total)

    def sweep_after_a_restore(self) -> None:
        """Take out, once, whoever a push since the backup may have added where members are not shown."""
        known = self._known
        if not known.state.must_sweep or known.sources_behind:
            return
        keys = plan.groups_that_hide_members(known)
        for number, key in enumerate(keys):
            self._journal.report(Progress("clearing out groups", number, len(keys)))
            self.groups.remove_in_case(key, plan.removals_in_case(known, key))
        if keys:
            names = some_of(sorted(known.state.groups[key].name for key in keys), _MOST_NAMED)
            known.state.problems.append(
                f"it does not show all members of {names}, so who was added after the restored backup is "
                "unknown. It was asked once to remove every user who should not be there"
            )
        known.state.must_sweep = False

    def _update(self, steps: list[Step]) -> None:
        if steps:
            self._journal.save([])
        self._each("updating accounts", self.accounts.bring_up_to_date, steps)

    def _create(self, steps: list[Step]) -> None:
        links = [self._known.links[step.user_id] for step in steps]
        for link in links:
            link.creating = link.account is None
        if links:
            self._journal.save(links)
        at_once = self._known.settings.creates_at_once
        if at_once == 1:
            self._each("creating accounts", self.accounts.bring_up_to_date, steps)
            return

        def jobs() -> Iterator[Job]:
            for number, some in enumerate(batches(steps, at_once)):
                self._journal.report(Progress("creating accounts", number * at_once, len(steps)))
                yield partial(self.accounts.create_several, some)

        self._workers.run(jobs())

    def _each(self, doing: str, write: Callable[[Step], None], steps: list[Step]) -> None:
        def jobs() -> Iterator[Job]:
            for number, step in enumerate(steps):
                self._journal.report(Progress(doing, number, len(steps)))
                yield partial(write, step)

        if steps:
            self._workers.run(jobs())

    def _members(self, doing: str, shares: Iterable[list[Step]], total: int) -> None:
        done = 0

        def count_done(more: int) -> None:
            nonlocal done
            self._journal.report(Progress(doing, done, total))
            done += more

        for share in shares:
            self.groups.change_members(share, count_done)
