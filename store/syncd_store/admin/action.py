"""One administrative action: a transaction in which rights are checked, and which audits a refusal too."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import ledger, runs, state, users
from syncd_store.admin.escalation import (
    gains_anything,
    groups_given,
    require_no_escalation,
    why_not_their_password,
)
from syncd_store.admin.rights import Rights, rights_over, sees
from syncd_store.admin.separate_duties import require_separate_duties
from syncd_store.db.database import Store
from syncd_store.errors import Forbidden, Invalid, Refused
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change, User, UserKind
from syncd_store.output.changes import totals
from syncd_store.runs import Run

LONGEST_TEXT = 255


class Actor(Struct, frozen=True):
    name: str  # for the audit trail
    login: str | None = None  # whose rights to act with; None is the operator, who has them all
    through: str = ""  # who or what acted for them


class Action:
    def __init__(self, db: Connection, actor: Actor) -> None:
        self.db, self.actor, self.now = db, actor, time.time()
        self.catalogue = state.catalogue(db)
        self.subject: User | None = None
        acting = users.find(db, actor.login) if actor.login is not None else None
        # Read inside the transaction, so that rights which a sync has just taken away are gone.
        self._acting = acting and resolved(acting, self.catalogue, self.now)

    def rights(self, kind: UserKind) -> Rights:
        if self.actor.login is not None and self._acting is None:
            raise Forbidden(f"no user has the login '{self.actor.login}' to act as")
        return rights_over(self._acting, self.catalogue, kind)

    def target(self, login: str) -> tuple[User, Rights]:
        """Return the user as of now and the rights over them.

        Raise if the actor may not change them at all.
        """
        self.subject = users.find(self.db, login)
        rights = self.rights(self.subject.kind if self.subject else "end")
        rights.require_pages()
        user = resolved(self.subject or users.get(self.db, login), self.catalogue, self.now)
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
        for group in given:
            rights.require_group(group)
        is_promoted = before is not None and after.access.rank < before.access.rank
        if after.ruling.may_be_inactive and (given or is_promoted):
            raise Refused(
                f"{after.login} may be disabled, and so gains nothing, because {after.ruling.in_doubt}"
            )
        if rights.actor:
            require_no_escalation(rights.actor, before, after, self.catalogue, self.now)
            self._require_safe_password(before, after)
            require_separate_duties(self.db, rights.actor, after, given, self.catalogue, self.now)
        return Change(before, after, cause)

    def password_holder(self, user: User) -> User | None:
        """Return the administrator who set a local user's password, if they still exist."""
        ids = [] if user.source or user.manual.password_by is None else [user.manual.password_by]
        return next((resolved(found, self.catalogue, self.now) for found in users.by_ids(self.db, ids)), None)

    def _require_safe_password(self, before: User | None, after: User) -> None:
        """Refuse to give an account what whoever set its password may not have, as they can use it."""
        if after.source or after.manual.password_by is None:
            return
        if gains_anything(
            before and resolved(before, self.catalogue, self.now), after, self.catalogue, self.now
        ):
            holder = self.password_holder(after)
            if why := why_not_their_password(holder, after, self.catalogue, self.now):
                name = holder.login if holder else "a deleted user"
                raise Forbidden(
                    f"{name} set the password of {after.login}, and could then sign in as someone who {why}. "
                    "First have a new password set by an administrator with those rights and no limits"
                )

    def without_hidden_rank(self, refusal: Refused) -> Refused:
        """Reword a refusal that gives a rank, if the actor may not see ranks. The audit has it in full."""
        subject, acting = self.subject, self._acting
        if not (subject and acting and refusal.reveals_rank):
            return refusal
        if sees(acting, self.catalogue, subject.kind, "rank"):
            return refusal
        return type(refusal)(f"the rank of {subject.login} does not allow that")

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
        action = Action(db, actor)
        try:
            yield action
            return
        except Refused as refused:
            refusal = refused
            cause = f"{what}: {refusal}"
            subject = action.subject.login if action.subject else login
            run_id = runs.add(db, action.run("refused", cause))
            ledger.note(db, run_id, "user", subject, "refuse", cause, groups=[group] if group else [])
    raise action.without_hidden_rank(refusal)


def require_text(name: str, text: str) -> None:
    if len(text) > LONGEST_TEXT or not text.replace("\xa0", " ").isprintable():
        raise Invalid(f"the {name} must be one line of at most {LONGEST_TEXT} printable characters")
