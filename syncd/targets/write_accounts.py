"""Writing accounts, and reading back what each write did. Access and details travel apart.

Suppose that ann returns with a new login, title and address, and the target takes no titles. Her account is
activated by one request and renamed by a second. A third has both details, and is refused, so each is sent by
itself. She ends up active, with all but the title, and that is not sent again for a day.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import cast

from msgspec.structs import replace

from syncd.settings.target_common import EXTERNAL_ID
from syncd.targets.bookkeeping import share_memory
from syncd.targets.details import NAME, details_to_send, is_named_by_address, needs_renaming, new_account
from syncd.targets.journal import Journal
from syncd.targets.known import Known
from syncd.targets.match import take_created, why_not_theirs
from syncd.targets.memory import REFUSAL_LASTS, Link, Records, RefusedDetail, Step
from syncd.targets.model import Account, AccountKeeper, CreatesSeveral, Objection, RefusedError, TargetError
from syncd.targets.pace import PushStopped
from syncd.targets.read import forget_groups
from syncd.targets.refusals import NOT_SHOWN, may_gain, refuse
from syncd.targets.workers import Workers
from syncd_store.model.names import fold_name

# What goes between a released name and its user's number. Not every target takes a tilde in an address.
_MARKS = ("~", ".former-")


class _Writes:
    """These are the requests that change one account, and what the target said to each."""

    def __init__(self, target: AccountKeeper, workers: Workers, account: Account) -> None:
        self._target, self._workers = target, workers
        self.believed = account  # as it is if the target has done all that it accepted
        self.refusals: dict[str, RefusedError] = {}  # by detail, or under "active" or "name"
        self._is_gone = False

    def send(self, wanted: Account, *parts: str) -> bool:
        if self._is_gone:
            return False
        try:
            self._workers.ask(self._target.update_account, self.believed, wanted)
        except RefusedError as refusal:
            self.refusals |= dict.fromkeys(parts, refusal)
            self._is_gone = refusal.objection is Objection.NOT_FOUND
            return False
        self.believed = wanted
        for part in parts:
            self.refusals.pop(part, None)
        return True

    def send_active(self, active: bool) -> bool:
        return self.send(replace(self.believed, active=active), "active")

    def send_name(self, name: str) -> bool:
        return self.send(replace(self.believed, name=name), NAME)

    def send_details(self, details: dict[str, str]) -> bool:
        """Send the details together, and after a refusal each by itself. Return whether all were taken."""
        fields = {detail: value for detail, value in (self.believed.fields | details).items() if value}
        if not details or self.send(replace(self.believed, fields=fields), *details):
            return True
        if len(details) == 1:
            return False
        taken = [self.send_details({detail: value}) for detail, value in details.items()]
        return all(taken)

    def read_back(self) -> Account | None:
        return self._workers.ask(self._target.account, self.believed.id)

    def why_not(self, part: str) -> str:
        return str(self.refusals.get(part, NOT_SHOWN))


class AccountWriter:
    def __init__(
        self, target: AccountKeeper, workers: Workers, known: Known, journal: Journal, records: Records
    ) -> None:
        self._target, self._workers, self._known = target, workers, known
        self._journal, self._records = journal, records
        self.newly_refused_a_creation = False

    @contextmanager
    def _audited_even_if_cut_short(self, step: Step, writes: _Writes) -> Iterator[None]:
        before = writes.believed
        try:
            yield
        except (TargetError, PushStopped):
            if writes.believed != before:
                self._journal.note(replace(step, unconfirmed=True))
            raise

    def deactivate(self, step: Step) -> None:
        link = self._known.links.get(step.user_id)
        account = link.account if link else Account(step.account_id, step.name)
        assert account is not None
        writes = _Writes(self._target, self._workers, account)
        with self._audited_even_if_cut_short(step, writes):
            writes.send_active(False)
            seen = writes.read_back()
        if link:
            _note_account(link, seen, account)
        if "active" in writes.refusals:
            self._known.note_objection(writes.refusals["active"].objection)
        if seen and seen.active:
            refuse(self._known, step, writes.why_not("active"))
        else:
            self._journal.note(step)

    def release(self, step: Step) -> None:
        """Rename an account whose name another user needs."""
        link = self._known.links[step.user_id]
        old = link.account
        assert old is not None
        if old.active and not self._known.wanted_groups(link):
            refuse(self._known, step, "another user needs its name, but it is still active")
            return
        writes = _Writes(self._target, self._workers, old)
        for mark in _MARKS:
            if writes.send_name(_set_aside(old.name, mark, link)):
                break
        for detail in self._details_to_free(old):
            for mark in _MARKS:
                if writes.send_details({detail: _set_aside(old.fields[detail], mark, link)}):
                    break
        seen = writes.read_back()
        _note_account(link, seen, writes.believed)
        link.given_address_as_name = link.given_address_as_name or is_named_by_address(old)
        if (
            seen is None
            and NAME in writes.refusals
            and writes.refusals[NAME].objection is Objection.NOT_FOUND
        ):
            link.account, link.hidden = None, False  # it was deleted, so it is in nobody's way
            forget_groups(link)
        elif link.account and fold_name(link.account.name) == fold_name(old.name):
            refuse(self._known, step, writes.why_not(NAME))
        else:
            self._journal.note(replace(step, unconfirmed=seen is None))

    def _details_to_free(self, account: Account) -> list[str]:
        """Some targets hand an account to whoever comes with its address or its externalId."""
        sent = self._known.details.from_fields
        found = []
        for detail in ("email", EXTERNAL_ID):
            value = account.fields.get(detail)
            if (
                value
                and detail in sent
                and (not account.active or fold_name(value) == fold_name(account.name))
            ):
                found.append(detail)
        return found

    def bring_up_to_date(self, step: Step) -> None:
        """Give a user an active account with their name and details. One that is gone is created again."""
        link = self._known.links[step.user_id]
        if link.user_id in self._known.changed_meanwhile:
            return
        if link.account:
            self._update(replace(step, action="update"), link, link.account)
        if link.account is None:
            self._create(replace(step, action="create", account_id=""), link)

    def _update(self, step: Step, link: Link, old: Account, *, is_new: bool = False) -> None:
        known, writes = self._known, _Writes(self._target, self._workers, old)
        activates = not old.active and may_gain(known, link, step)
        if link.hidden and not activates:
            return
        renames = needs_renaming(known, link, old, link.name)
        details = details_to_send(known, link, old)
        if not (activates or renames or details):
            return
        with self._audited_even_if_cut_short(step, writes):
            if activates:
                writes.send_active(True)
            if renames:
                writes.send_name(link.name)
            writes.send_details(details)
            seen = writes.read_back()
        if seen is None:
            self._note_gone(step, link, writes)
            return
        if renames and self._has_overwritten_the_address(link, old, seen):
            seen = self._put_the_address_back(link, old, seen)
            renames = False
        was_deactivated_there = old.active and not seen.active
        if link.hidden or was_deactivated_there:
            known.must_compare_again = True
        link.account, link.hidden = seen, False
        if activates and not seen.active:
            refuse(known, step, writes.why_not("active"))
        if renames:
            self._note_name(step, link, old, seen, writes)
        self._note_details(link, details, seen, writes)
        if seen != old and not is_new:
            self._journal.note(step)
        share_memory(known, link)

    def _note_gone(self, step: Step, link: Link, writes: _Writes) -> None:
        refusal = writes.refusals.get("active")
        if link.hidden and refusal and refusal.objection is not Objection.NOT_FOUND:
            refuse(self._known, step, str(refusal))  # it may well be there, so its id is kept
        elif not link.hidden and not writes.refusals:
            _note_account(link, None, writes.believed)
            refuse(self._known, step, NOT_SHOWN)
        else:
            link.account, link.hidden = None, False
            forget_groups(link)

    def _has_overwritten_the_address(self, link: Link, old: Account, seen: Account) -> bool:
        person = self._known.people.get(link.user_id)  # who may have been purged meanwhile
        own_address = person.details.get("email", "") if person else ""
        is_the_new_name = fold_name(seen.email) == fold_name(link.name) != fold_name(own_address)
        return is_the_new_name and is_named_by_address(old)

    def _put_the_address_back(self, link: Link, old: Account, seen: Account) -> Account:
        writes = _Writes(self._target, self._workers, seen)
        writes.send_name(old.name)
        link.given_address_as_name = False
        return writes.read_back() or seen

    def _note_name(self, step: Step, link: Link, old: Account, seen: Account, writes: _Writes) -> None:
        is_ignored = seen.name == old.name and fold_name(old.name) != fold_name(link.name)
        if seen.name != link.name and (NAME in writes.refusals or is_ignored):
            refuse(self._known, step, writes.why_not(NAME))
        else:
            _note_alteration(link, NAME, link.name, seen.name)

    def _note_details(self, link: Link, sent: dict[str, str], seen: Account, writes: _Writes) -> None:
        refused = {detail: each for detail, each in link.refused_details.items() if detail not in sent}
        for detail, value in sent.items():
            shown, refusal = seen.fields.get(detail, ""), writes.refusals.get(detail)
            if refusal and shown != value:
                # What it objects to for another reason, such as an address in use, may pass at a comparison.
                lasts = (
                    REFUSAL_LASTS if refusal.objection is Objection.CONTENT else self._known.settings.compare
                )
                refused[detail] = RefusedDetail(value, str(refusal), self._known.now + lasts)
            else:
                _note_alteration(link, detail, value, shown)
        link.refused_details = refused

    def _create(self, step: Step, link: Link) -> None:
        known = self._known
        if not link.creating:
            link.creating = True
            self._journal.save([link])
        wanted = new_account(known, link)
        try:
            sent, created = self._send_creation(wanted)
        except RefusedError as refusal:
            self._refuse_creation(step, link, str(refusal), retry=True)
            return
        self._take(step, link, wanted, sent, created)

    def create_several(self, steps: list[Step]) -> None:
        """Create accounts in one request. After a refusal each goes by itself, to find whom it was for."""
        known = self._known
        new = [
            s
            for s in steps
            if s.user_id not in known.changed_meanwhile and not known.links[s.user_id].account
        ]
        wanted = [new_account(known, known.links[step.user_id]) for step in new]
        done = set()
        with suppress(RefusedError):
            created = (
                self._workers.ask(cast(CreatesSeveral, self._target).create_accounts, wanted) if new else []
            )
            for step, sent, account in zip(new, wanted, created, strict=True):
                self._take(step, known.links[step.user_id], sent, sent, account)
                done.add(step.user_id)
        for step in steps:
            if step.user_id not in done:
                self.bring_up_to_date(step)

    def _take(self, step: Step, link: Link, wanted: Account, sent: Account, created: Account) -> None:
        """Note the account that a creation returned, and send it what the creation left out."""
        known = self._known
        if why := why_not_theirs(known, link, sent, created, self._owner_of(created, link)):
            # Only a comparison knows which accounts were there already, so nothing else may try again.
            self._refuse_creation(step, link, why, retry=False)
            return
        take_created(known, link, created)
        link.altered, link.refused_details = {}, {}
        link.given_address_as_name = is_named_by_address(created) and is_named_by_address(sent)
        _note_alteration(link, NAME, sent.name, created.name)
        left_out = wanted.fields.keys() - sent.fields.keys()
        for detail in (sent.fields.keys() | created.fields.keys()) - left_out:
            _note_alteration(link, detail, sent.fields.get(detail, ""), created.fields.get(detail, ""))
        self._journal.note(step)
        if (left_out or not created.active) and link.user_id not in known.changed_meanwhile:
            self._update(step, link, created, is_new=True)
        share_memory(known, link)

    def _refuse_creation(self, step: Step, link: Link, why: str, *, retry: bool) -> None:
        link.creating = False
        refuse(self._known, step, why, retry=retry)
        self.newly_refused_a_creation = self.newly_refused_a_creation or not link.refused

    def _send_creation(self, wanted: Account) -> tuple[Account, Account]:
        """Return what was sent, and the answer. If the target objects, the optional details are left out."""
        try:
            return wanted, self._workers.ask(self._target.create_account, wanted)
        except RefusedError as refusal:
            optional = self._known.details.optional
            if refusal.objection is not Objection.CONTENT or optional.isdisjoint(wanted.fields):
                raise
        fields = {detail: value for detail, value in wanted.fields.items() if detail not in optional}
        least = replace(wanted, fields=fields)
        return least, self._workers.ask(self._target.create_account, least)

    def _owner_of(self, account: Account, link: Link) -> str | None:
        """Return the login of the other user whose account this is. The store may lag behind this pass."""
        known = self._known
        owner = known.owners.get(account.id)
        if owner is None and not known.everyone and (stored := self._records.owner_of(account.id)):
            owner = known.links.get(stored.user_id, stored)
        if owner is None or owner is link or owner.account is None or owner.account.id != account.id:
            return None
        return owner.login


def _note_account(link: Link, seen: Account | None, believed: Account) -> None:
    link.account, link.hidden = seen or replace(believed, active=False), seen is None


def _note_alteration(link: Link, detail: str, sent: str, shown: str) -> None:
    if sent != shown:
        link.altered = link.altered | {detail: (sent, shown)}
    elif detail in link.altered:
        link.altered = {other: pair for other, pair in link.altered.items() if other != detail}


def _set_aside(name: str, mark: str, link: Link) -> str:
    local, at, domain = name.partition("@")
    return f"{local}{mark}{link.user_id}{at}{domain}"
