"""One administrative action: a transaction in which rights are checked, and which audits a refusal too."""

import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import holds, ledger, runs, state, users
from syncd_store.admin import refusals
from syncd_store.admin.account_holders import holders_of, unsafe_holders
from syncd_store.admin.escalation import (
    gains_anything,
    groups_given,
    owned_groups_let_in,
    require_no_escalation,
)
from syncd_store.admin.rights import Rights, rights_over, sees
from syncd_store.admin.separate_duties import require_separate_duties
from syncd_store.db.database import Store
from syncd_store.errors import Forbidden, Invalid, NotFound, Refused
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User, UserKind
from syncd_store.output.changes import totals
from syncd_store.runs import Run

LONGEST_TEXT = 255

_ASK = ". An administrator can read more in the audit trail"
_GIVES_ANOTHER = "that would give {} another group, which is not this owner's to give" + _ASK
_GIVES_RIGHTS = "that would give {} administrative rights that this owner lacks, or for longer" + _ASK
_BOTH_SIDES = "whoever can sign in as {} could then use both sides of a conflict" + _ASK


class Actor(Struct, frozen=True):
    name: str  # for the audit trail
    login: str | None = None  # whose rights to act with; None is the operator, who has them all
    through: str = ""  # who or what acted for them
    # The fields that name an account at some target, such as email. Whoever sets one can become that account.
    naming_fields: frozenset[str] = frozenset()
    refusal_limit: refusals.RefusalLimit | None = None  # the command line has none


class Action:
    def __init__(self, db: Connection, actor: Actor, group: str | None = None) -> None:
        """`group` is the one that is granted, revoked or denied, if the action is one of those."""
        self.db, self.actor, self.now = db, actor, time.time()
        self.catalogue = state.catalogue(db)
        self.turn_to(group)
        self.unwritten: dict[int, User] = {}  # by id, as the earlier grants of a list have left them
        acting = users.find(db, actor.login) if actor.login is not None else None
        # Read inside the transaction, so that rights which a sync has just taken away are gone.
        self._acting = acting and resolved(acting, self.catalogue, self.now)

    def turn_to(self, group: str | None) -> None:
        """Begin on another group, and so far on no user."""
        self._group = group and self.catalogue.group_name(group)
        self.subject: User | None = None

    @cached_property
    def held_catalogue(self) -> Catalogue | None:
        return holds.held_catalogue(self.db)

    def rights(self, kind: UserKind) -> Rights:
        if self.actor.login is not None and self._acting is None:
            raise Forbidden(f"no user has the login '{self.actor.login}' to act as")
        return rights_over(self._acting, self.catalogue, kind).over_own_group(self._group)

    def target(self, login: str) -> tuple[User, Rights]:
        """Return the user as of now and the rights over them.

        Raise if the actor may not change them at all.
        """
        self.subject = users.find(self.db, login)
        if self.subject is None:
            self.rights("end").require_pages()
            raise users.no_such_user(login)
        return self.reach(self.subject)

    def reach(self, subject: User) -> tuple[User, Rights]:
        """Do as `target` does, for a user who has been found already."""
        self.subject = subject
        rights = self.rights(subject.kind)
        user = resolved(subject, self.catalogue, self.now)
        rights.require_reach(user)
        return user, rights

    def save(self, user: User, cause: str) -> User:
        change = self.checked(user, cause)
        if change.after != change.before:
            self.record([change], cause)
        return change.user

    def checked(self, user: User, cause: str) -> Change:
        """Return the change from the subject to `user`, resolved.

        However it came about, the actor must be able to give it, or this raises Forbidden.
        """
        before, after = self.subject, resolved(user, self.catalogue, self.now)
        rights = self.rights(after.kind)
        rights.require_rank(after.access.rank)
        given = groups_given(before, after, self.catalogue, self.now)
        for group in (*given, *owned_groups_let_in(before, after, self.catalogue, self.now)):
            with _told_to_an_owner_as("" if group == self._group else _GIVES_ANOTHER.format(after.login)):
                rights.require_group(group, after)
        is_promoted = before is not None and after.access.rank < before.access.rank
        if after.ruling.may_be_inactive and (given or is_promoted):
            raise Refused(
                f"{after.login} may be disabled, and so gains nothing, because {after.ruling.in_doubt}"
            )
        if rights.actor:
            with _told_to_an_owner_as(_GIVES_RIGHTS.format(after.login)):
                require_no_escalation(rights.actor, before, after, self.catalogue, self.now)
            self._require_safe_holders(before, after)
            with _told_to_an_owner_as(_BOTH_SIDES.format(after.login)):
                self.require_separate_duties(rights.actor, after, given)
        return Change(before, after, cause)

    def require_separate_duties(self, actor: User, user: User, given: Collection[str] | None) -> None:
        require_separate_duties(
            self.db, actor, user, given, self.actor.naming_fields, self.catalogue, self.now, self.unwritten
        )

    def user_by_id(self, id_: int) -> User | None:
        return next(
            (resolved(found, self.catalogue, self.now) for found in users.by_ids(self.db, [id_])), None
        )

    def _require_safe_holders(self, before: User | None, after: User) -> None:
        """Refuse to give an account what whoever set its password or address may not have."""
        if not holders_of(after, self.actor.naming_fields):
            return
        earlier = before and resolved(before, self.catalogue, self.now)
        if not gains_anything(earlier, after, self.catalogue, self.now):
            return
        for name, what, why in unsafe_holders(
            self.db, after, self.actor.naming_fields, self.catalogue, self.now
        ):
            cure = "a new password set" if what == "password" else f"the {what} checked and set again"
            danger = f"{name} set the {what} of {after.login}, and could then sign in as"
            raise Forbidden(
                f"{danger} someone who {why}. "
                f"First have {cure} by an administrator with those rights and no limits",
                discreetly=f"{danger} them. First have {cure} by an administrator with no limits",
            )

    def without_hidden_rank(self, refusal: Refused) -> Refused:
        """Reword a refusal that gives a rank, if the actor may not see ranks. The audit has it in full."""
        subject, acting = self.subject, self._acting
        if not (subject and acting and refusal.reveals_rank):
            return refusal
        if sees(acting, self.catalogue, subject.kind, "rank"):
            return refusal
        return type(refusal)(f"the rank of {subject.login} does not allow that")

    def without_other_groups(self, refusal: Refused) -> Refused:
        """Reword a refusal for an owner whose roles do not show users' groups. The audit has it in full."""
        subject, acting = self.subject, self._acting
        if not (subject and acting and refusal.discreetly and self.rights(subject.kind).only_as_owner):
            return refusal
        if sees(acting, self.catalogue, subject.kind, "permissions"):
            return refusal
        return type(refusal)(refusal.discreetly)

    def record(self, changes: list[Change], note: str) -> int:
        return ledger.record(self.db, self.run("done", note, totals(changes)), changes)

    def run(self, outcome: str, note: str, counts: dict[str, int] | None = None) -> Run:
        name = self._acting.login if self._acting else self.actor.name
        note += f" (through {self.actor.through})" if self.actor.through else ""
        return Run(at=self.now, kind="manual", actor=name, outcome=outcome, note=note, totals=counts or {})


@contextmanager
def admin_action(
    store: Store, actor: Actor, login: str, what: str, group: str | None = None
) -> Iterator[Action]:
    """Open the transaction of one action.

    Checks must come before writes, as a refusal commits its own audit record.
    """
    for name, text in (("login", login), ("actor", actor.name), ("group", group or "")):
        require_text(name, text)
    with store.writing() as db:
        action = Action(db, actor, group)
        try:
            yield action
            return
        except NotFound as missing:
            # A user whom the actor may not see must get the same answer as one who does not exist.
            refusals.raise_if_throttled(db, actor.refusal_limit, action.run("refused", f"{what}: {missing}"))
            raise
        except Refused as refused:
            refusal = refused
            cause = f"{what}: {refusal}"
            subject = action.subject.login if action.subject else login
            run = action.run("refused", cause)
            throttled = refusals.count(db, actor.refusal_limit, run)
            if not throttled:
                run_id = runs.add(db, run)
                ledger.note(db, run_id, "user", subject, "refuse", cause, groups=[group] if group else [])
    raise throttled or action.without_hidden_rank(action.without_other_groups(refusal))


@contextmanager
def _told_to_an_owner_as(words: str) -> Iterator[None]:
    try:
        yield
    except Refused as refusal:
        refusal.discreetly = words
        raise


def require_text(name: str, text: str) -> None:
    if len(text) > LONGEST_TEXT or not text.replace("\xa0", " ").isprintable():
        raise Invalid(f"the {name} must be one line of at most {LONGEST_TEXT} printable characters")
