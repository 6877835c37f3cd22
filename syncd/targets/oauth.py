"""Tokens that are fetched with client credentials, and renewed (RFC 6749, section 4.4)."""

import re
import threading
import time
from base64 import b64encode
from collections.abc import Mapping
from contextlib import closing
from functools import lru_cache
from urllib.parse import quote_plus, urlencode

import httpx

from syncd.settings.target_scim import OAuthSettings, ScimSettings
from syncd.targets.http import FixedHeaders, Http, Reply
from syncd.targets.model import SecretRefusedError, TargetError
from syncd.targets.pace import Pace
from syncd.targets.replies import json_object, words_in

_RENEW_AT = 0.9  # of a token's life, so that none runs out on its way
_USUAL_LIFE = 3600.0  # seconds, for a token whose life is not stated


class _Token:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.text, self.renew_at = "", 0.0


@lru_cache(maxsize=64)
def _token_of(_settings: str, _secret: str) -> _Token:
    """Return the token that a daemon's pushes share, since providers limit how many they issue."""
    return _Token()


class OAuth:
    def __init__(self, settings: ScimSettings, oauth: OAuthSettings) -> None:
        self._settings, self._oauth, self._secret = settings, oauth, settings.secret()
        self._token = _token_of(oauth.model_dump_json(), self._secret)
        # Both are form-encoded first (RFC 6749, section 2.3.1).
        self._basic = b64encode(f"{quote_plus(oauth.client_id)}:{quote_plus(self._secret)}".encode()).decode()
        self.secrets = [self._secret, quote_plus(self._secret), self._basic]

    def headers(self, cookies: httpx.Cookies) -> Mapping[str, str]:
        token = self._token
        with token.lock:
            if time.time() >= token.renew_at:
                token.text, life = self._fetch()
                token.renew_at = time.time() + life * _RENEW_AT
            if token.text not in self.secrets:
                self.secrets.append(token.text)
            return {"Authorization": f"Bearer {token.text}"}

    def renew(self, refused: Mapping[str, str], cookies: httpx.Cookies) -> bool:
        with self._token.lock:
            # Another thread may have been refused too, and have a new one by now.
            if refused["Authorization"] == f"Bearer {self._token.text}":
                self._token.renew_at = 0
        return True

    def _fetch(self) -> tuple[str, float]:
        """Return a new token, and for how many seconds it is good."""
        reply, words = self._ask()
        if reply.status in (400, 401, 403):
            raise SecretRefusedError(f"its token_url refused the client (HTTP {reply.status}{words})")
        document = json_object(reply.body) or {}
        token = document.get("access_token")
        if reply.status != 200 or not (isinstance(token, str) and re.fullmatch("[!-~]+", token)):
            raise TargetError(f"its token_url gave no token (HTTP {reply.status}{words})", failed_at="secret")
        life = str(document.get("expires_in", ""))
        return token, float(life) if re.fullmatch(r"[0-9]{1,9}(\.[0-9]+)?", life) else _USUAL_LIFE

    def _ask(self) -> tuple[Reply, str]:
        """Return the reply of the token URL, and the words of any error in it."""
        oauth = self._oauth
        form = {**oauth.parameters, "grant_type": oauth.grant_type}
        if oauth.scope:
            form["scope"] = oauth.scope
        headers = {"Accept": "application/json", "Content-Type": "application/x-www-form-urlencoded"}
        if oauth.send_secret == "body":
            form |= {"client_id": oauth.client_id, "client_secret": self._secret}
        else:
            headers["Authorization"] = f"Basic {self._basic}"
        signer = FixedHeaders(headers, self.secrets)
        with closing(Http(self._settings, signer, Pace(), url=oauth.token_url)) as http:
            try:
                reply = http.request("POST", "", body=urlencode(form).encode(), returns_401=True)
            except TargetError as error:
                why = f"its token_url failed: {error}"
                raise TargetError(why, retry_after=error.retry_after, failed_at=error.failed_at) from None
            problem = json_object(reply.body) or {}
            words = http.quoted(words_in([problem.get("error"), problem.get("error_description")]))
        return reply, f": {words}" if words else ""
