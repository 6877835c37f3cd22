"""Signing a user out everywhere, or of one client."""

from typing import Any

from syncd_store import ledger, users
from syncd_store.admin.action import Actor, admin_action, require_text
from syncd_store.admin.caller import Caller
from syncd_store.auth import tokens
from syncd_store.db.database import Store
from syncd_store.errors import Forbidden, Invalid
from syncd_store.output.records import timestamp


def revoke_tokens(store: Store, actor: Actor, login: str, client_id: str | None = None) -> dict[str, Any]:
    """Revoke the user's tokens, of one client or of all.

    The answer names each token by the start of its hash, which cannot be used as a token.
    """
    if client_id == "":
        raise Invalid("the client id is empty: leave it out to revoke the tokens of every client")
    require_text("client id", client_id or "")
    with admin_action(store, actor, login, "revoke tokens") as action:
        if acting := action.rights("end").actor:
            if not acting.active:
                raise Forbidden(f"{acting.login} is inactive")
            Caller(acting, action.catalogue).require("revoke tokens")
        user = users.get(action.db, login)
        removed = tokens.revoke_user(action.db, user.id, client_id)
        live = [token for token in removed if not token.used and token.expires_at > action.now]
        cause = f"{len(live)} {'token' if len(live) == 1 else 'tokens'} revoked by hand"
        cause += f", of the client {client_id}" if client_id else ""
        ledger.note(action.db, action.record([], cause), "user", user.login, "revoke tokens", cause)
    listed = [
        {
            "client_id": token.client_id,
            "kind": token.kind,
            "fingerprint": token.hash[:12],
            "issued_at": timestamp(token.issued_at),
            "expires_at": timestamp(token.expires_at),
        }
        for token in sorted(live, key=lambda token: (token.issued_at, token.kind))
    ]
    return {"revoked_tokens": {"status": "success", "user_id": user.login, "clientID_tokens": listed}}
