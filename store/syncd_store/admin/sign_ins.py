"""Clearing a lockout, ending sessions, and changing one's own password."""

from sqlalchemy import Connection

from syncd_store import ledger
from syncd_store.admin.accounts import refuse_support
from syncd_store.admin.action import Action, Actor, admin_action
from syncd_store.admin.rights import Rights
from syncd_store.auth import credentials, throttle, tokens
from syncd_store.db.database import Store
from syncd_store.errors import NotFound, Refused
from syncd_store.model.user import User


def require_unlock(rights: Rights, user: User) -> None:
    """Require the right to set passwords, since unlocking gives more guesses at one."""
    rights.require_reach(user)
    rights.require("passwords")


def unlock(store: Store, actor: Actor, login: str) -> User:
    """Forget the account's failed sign-ins. Those counted against an address stay."""
    with admin_action(store, actor, login, "unlock") as action:
        user, rights = action.target(login)
        require_unlock(rights, user)
        throttle.clear(action.db, throttle.account(user.login))
        _audit(action, user, "unlock", "failed sign-ins cleared by hand")
    return user


def end_sessions(store: Store, actor: Actor, login: str, only: str | None = None) -> User:
    """End all of the user's sessions, or the one whose id is `only`.

    It needs no advanced right: whoever may change a user at all may disable them, which does more.
    """
    with admin_action(store, actor, login, "end sessions") as action:
        user, _ = action.target(login)
        if only is None:
            tokens.revoke_user(action.db, user.id)
            cause = "every session and token ended by hand"
        else:
            found = {session.id: session for session in tokens.sessions(action.db, user.id, action.now)}
            if only not in found:
                raise NotFound("that session has already ended")
            first = found[only].tokens[0]
            tokens.revoke_family(action.db, first.family)
            cause = f"a session of the client {first.client_id} ended by hand"
        _audit(action, user, "revoke tokens", cause)
    return user


def change_own_password(db: Connection, user: User, password_hash: str, through: str) -> None:
    """Save the password that a user chose for themselves, which needs no right.

    Call it in the transaction which confirms that the user gave their old password.
    """
    if user.source:
        raise Refused(f"the source {user.source} owns the password of {user.login}: change it there")
    refuse_support(user)
    credentials.save(db, user.id, password_hash)
    _audit(
        Action(db, Actor(user.login, user.login, through)), user, "password", "password changed by its user"
    )


def _audit(action: Action, user: User, what: str, cause: str) -> None:
    ledger.note(action.db, action.record([], cause), "user", user.login, what, cause)
