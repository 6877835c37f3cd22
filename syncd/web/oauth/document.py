"""The OAuth routes in the OpenAPI document. They read their own forms, so FastAPI cannot work these out."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from syncd.settings.model import WebSettings
from syncd.web.errors import Error

SCHEME = "OAuth2"
_BASIC = "Basic"


def security_schemes(web: WebSettings) -> dict[str, Any]:
    url = f"{web.base_path}/oauth/token"
    flows: dict[str, Any] = {"clientCredentials": {"tokenUrl": url, "scopes": {}}}
    if web.password_grant:
        flows["password"] = {"tokenUrl": url, "refreshUrl": url, "scopes": {}}
    return {SCHEME: {"type": "oauth2", "flows": flows}, _BASIC: {"type": "http", "scheme": "basic"}}


class OAuthError(BaseModel):
    error: str
    error_description: str | None = None


class IssuedToken(BaseModel):
    access_token: str
    token_type: Literal["Bearer"]
    expires_in: int
    refresh_token: str | None = Field(None, description="Not for `client_credentials`.")


class Introspection(BaseModel):
    active: bool = Field(description="If false, there is no other field.")
    token_type: Literal["Bearer", "refresh_token"] | None = Field(None, description="Accept only `Bearer`.")
    client_id: str | None = None
    username: str | None = None
    sub: str | None = None
    iat: int | None = None
    exp: int | None = None


class RevokedToken(BaseModel):
    client_id: str
    kind: Literal["access", "refresh", "session"]
    fingerprint: str
    issued_at: str
    expires_at: str


class RevokedTokens(BaseModel):
    status: Literal["success"]
    user_id: str
    tokens: list[RevokedToken] = Field(alias="clientID_tokens")


class Revocation(BaseModel):
    revoked_tokens: RevokedTokens


_MEANINGS = {
    400: "The request or the grant is not valid",
    401: "The credentials are missing or wrong",
    403: "The caller lacks the right",
    404: "No such user",
    422: "A parameter is missing or not valid",
    429: "Too many failed sign-ins, or refusals; see Retry-After",
    503: "The store does not answer",
}
_TEXT = {"type": "string"}
_SECRET = {"type": "string", "format": "password"}
_CLIENT = {"client_id": _TEXT, "client_secret": _SECRET}
_A_TOKEN = {"token": _SECRET, "token_type_hint": _TEXT, **_CLIENT}
_WHOSE = {
    "user_id": _TEXT | {"description": "The login. Required, in the query or the form."},
    "client_id": _TEXT,
}


def _failures(model: type[BaseModel], *statuses: int) -> dict[int | str, dict[str, Any]]:
    return {status: {"model": model, "description": _MEANINGS[status]} for status in statuses}


def _form(fields: dict[str, Any], *required: str) -> dict[str, Any]:
    schema = {"type": "object", "properties": fields, **({"required": list(required)} if required else {})}
    content = {"application/x-www-form-urlencoded": {"schema": schema}}
    return {"requestBody": {"required": bool(required), "content": content}}


# Each of these is the arguments of a route. Under `security`, {} stands for credentials in the form, or none.
TOKEN: dict[str, Any] = {
    "response_model": IssuedToken,
    "responses": _failures(OAuthError, 400, 401, 429, 503),
    "openapi_extra": {
        "security": [{_BASIC: []}, {}],
        **_form(
            {
                "grant_type": _TEXT | {"enum": ["client_credentials", "password", "refresh_token"]},
                **{"username": _TEXT, "password": _SECRET, "refresh_token": _SECRET, **_CLIENT},
            },
            "grant_type",
        ),
    },
}
REVOKE: dict[str, Any] = {
    "responses": {
        200: {"description": "Revoked, or there was no such token"},
        **_failures(OAuthError, 400, 401, 429, 503),
    },
    "openapi_extra": {"security": [{_BASIC: []}, {}], **_form(_A_TOKEN, "token")},
}
INTROSPECT: dict[str, Any] = {
    "response_model": Introspection,
    "responses": _failures(OAuthError, 400, 401, 403, 429, 503),
    "openapi_extra": {"security": [{_BASIC: []}, {SCHEME: []}, {}], **_form(_A_TOKEN, "token")},
}
REVOKE_CALL_BY_GET: dict[str, Any] = {
    "response_model": Revocation,
    "responses": _failures(Error, 401, 403, 404, 422, 429, 503),
    "openapi_extra": {
        "security": [{_BASIC: []}],
        "parameters": [{"name": name, "in": "query", "schema": schema} for name, schema in _WHOSE.items()],
    },
}
REVOKE_CALL_BY_POST = REVOKE_CALL_BY_GET | {
    "openapi_extra": REVOKE_CALL_BY_GET["openapi_extra"] | _form(_WHOSE)
}
