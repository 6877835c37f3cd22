"""One administrative action: a transaction in which rights are checked, and which audits a refusal too."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import ledger, runs, state, users
from syncd_store.admin.rights import Rights, rights_over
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
        """The user as of now, and the rights over them, provided that the actor may change them at all."""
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
        """The subject's new state, resolved. However it came about, the actor must be able to give it."""
        before, after = self.subject, resolved(user, self.catalogue, self.now)
        rights = self.rights(after.kind)
        rights.require_rank(after.access.rank)
        for group in Change(before and resolved(before, self.catalogue, self.now), after).gained:
            rights.require_group(group)
        return Change(before, after, cause)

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
    """Checks must come before writes, as a refusal commits its own audit record."""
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
    raise refusal


def require_text(name: str, text: str) -> None:
    if len(text) > LONGEST_TEXT or not text.replace("\xa0", " ").isprintable():
        raise Invalid(f"the {name} must be one line of at most {LONGEST_TEXT} printable characters")
