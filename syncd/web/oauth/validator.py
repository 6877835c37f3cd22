"""oauthlib's questions, answered from the store. Each request has a validator of its own."""

import secrets
import time
from typing import Any, NamedTuple
from urllib.parse import unquote, unquote_plus

import structlog
from oauthlib.oauth2 import RequestValidator
from oauthlib.oauth2.rfc6749.errors import InvalidClientError, InvalidGrantError, UnauthorizedClientError
from sqlalchemy import Connection

from syncd.web.services import Services
from syncd.web.sign_in import FAILED, SignedIn, SignInFailed, held_token, holder_of, sign_in
from syncd_store.auth import tokens
from syncd_store.errors import Refused

PUBLIC_CLIENT = "syncd"


class Client(NamedTuple):
    client_id: str
    application: SignedIn | None = None


class Validator(RequestValidator):
    def __init__(self, site: Services, address: str, basic: tuple[str, str] | None) -> None:
        self._site, self._address, self._basic = site, address, basic
        self._signed_in: SignedIn | None = None

    def client_authentication_required(self, request: Any, *_: Any, **__: Any) -> bool:
        return bool((self._basic and self._basic[1]) or request.client_secret)

    def authenticate_client(self, request: Any, *_: Any, **__: Any) -> bool:
        if self._basic:
            # RFC 6749 has both parts form-encoded, which curl and many libraries leave out.
            login, secret, decoded = unquote(self._basic[0]), self._basic[1], unquote_plus(self._basic[1])
        else:
            login, secret, decoded = request.client_id, request.client_secret, None
        if not login or not secret or request.client_id not in (None, login):
            return False
        try:
            self._signed_in = sign_in(
                self._site, login, secret, self._address, only="application", or_password=decoded
            )
        except SignInFailed:
            return False
        request.client_id = self._signed_in.user.login
        request.client = Client(request.client_id, self._signed_in)
        return True

    def authenticate_client_id(self, client_id: str | None, request: Any, *_: Any, **__: Any) -> bool:
        """There is one public client, so it need not be named."""
        request.client = Client(PUBLIC_CLIENT)
        named_in_header = self._basic[0] if self._basic else None
        return client_id in (None, PUBLIC_CLIENT) and named_in_header in (None, PUBLIC_CLIENT)

    def validate_grant_type(self, client_id: str, grant_type: str, client: Any, *_: Any, **__: Any) -> bool:
        if client.application is not None:
            return grant_type == "client_credentials"
        return grant_type != "client_credentials"

    def get_default_scopes(self, *_: Any, **__: Any) -> list[str]:
        return []

    def get_original_scopes(self, *_: Any, **__: Any) -> list[str]:
        return []

    def validate_scopes(self, client_id: str, scopes: list[str], *_: Any, **__: Any) -> bool:
        """A token has all its user's rights, and whoever asks for fewer must not believe otherwise."""
        return not scopes

    def validate_user(self, username: str, password: str, client: Any, *_: Any, **__: Any) -> bool:
        if client.application:
            raise UnauthorizedClientError
        try:
            self._signed_in = sign_in(self._site, username, password, self._address)
        except SignInFailed:
            raise InvalidGrantError(FAILED) from None
        return True

    def validate_refresh_token(self, refresh_token: str, *_: Any, **__: Any) -> bool:
        """Whether it has been used is decided on saving, where two requests cannot both be first."""
        with self._site.store.reading() as db:
            token = tokens.find(db, refresh_token, time.time())
        return token is not None and token.kind == "refresh"

    def save_bearer_token(self, token: Any, request: Any, *_: Any, **__: Any) -> None:
        token.pop("scope", None)
        try:
            with self._site.store.writing() as db:
                saved = self._save(db, token, request)
        except (SignInFailed, Refused):
            if request.client.application:
                raise InvalidClientError from None
            raise InvalidGrantError(FAILED) from None
        if not saved:
            raise InvalidGrantError

    def _save(self, db: Connection, new: dict[str, Any], request: Any) -> bool:
        now, client_id = time.time(), request.client.client_id
        if self._signed_in:
            self._signed_in.confirm(db)
            user_id, family = self._signed_in.user.id, secrets.token_hex(16)
            left = self._site.settings.web.refresh_token_lifetime
        elif old := tokens.exchange(db, request.refresh_token, now):
            # A family ends when its first token would have, so that a password is asked for again.
            user_id, family, left = old.user_id, old.family, old.expires_at - now
        else:
            structlog.get_logger().warning("a refresh token was reused", address=self._address)
            return False
        lifetime = self._site.settings.web.access_token_lifetime
        tokens.issue(db, new["access_token"], user_id, "access", client_id, family, now, lifetime)
        if "refresh_token" in new:
            tokens.issue(db, new["refresh_token"], user_id, "refresh", client_id, family, now, left)
        return True

    def revoke_token(self, token: str, token_type_hint: str, request: Any, *_: Any, **__: Any) -> None:
        with self._site.store.writing() as db:
            found = tokens.find(db, token, time.time())
            if found is None or found.kind == "session":
                return
            if found.client_id != request.client.client_id:
                raise UnauthorizedClientError("the token was issued to another client")
            if found.kind == "refresh":
                tokens.revoke_family(db, found.family)
            else:
                tokens.revoke(db, found)


class Introspector(Validator):
    """Answers an application user's password, or anyone's access token, if they have the right."""

    def __init__(
        self, site: Services, address: str, basic: tuple[str, str] | None, bearer: str | None
    ) -> None:
        super().__init__(site, address, basic)
        self._bearer = bearer

    def client_authentication_required(self, *_: Any, **__: Any) -> bool:
        return True

    def authenticate_client(self, request: Any, *_: Any, **__: Any) -> bool:
        if self._bearer:
            caller = holder_of(self._site, self._bearer, "access")
        else:
            caller = self._signed_in if super().authenticate_client(request) else None
        if caller:
            caller.require("introspect tokens")
        return caller is not None

    def introspect_token(self, token: str, *_: Any, **__: Any) -> dict[str, Any] | None:
        held = held_token(self._site, token)
        if held is None or held[0].kind == "session":
            return None
        found, holder = held
        return {
            "token_type": "Bearer" if found.kind == "access" else "refresh_token",
            "client_id": found.client_id,
            "username": holder.user.login,
            "sub": str(holder.user.id),
            "iat": int(found.issued_at),
            "exp": int(found.expires_at),
        }
