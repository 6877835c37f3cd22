"""Reading forms and the Authorization header."""

import base64
from typing import Annotated
from urllib.parse import parse_qsl

from fastapi import Depends, Request
from fastapi.requests import HTTPConnection

from syncd_store.errors import Invalid

BASIC_CHALLENGE = {"www-authenticate": 'Basic realm="syncd", charset="UTF-8"'}


async def _body(request: Request) -> bytes:
    return await request.body()


Body = Annotated[bytes, Depends(_body)]


def parameters(encoded: bytes, names: tuple[str, ...]) -> dict[str, str]:
    """Return the parameters among `names` that a form or query has."""
    try:
        pairs = parse_qsl(encoded.decode(), keep_blank_values=True, errors="strict", max_num_fields=100)
    except ValueError:
        raise Invalid("the parameters are not a short form in UTF-8") from None
    found: dict[str, str] = {}
    for name, value in pairs:
        if name in found:
            raise Invalid(f"{name} is given twice")
        if name in names:
            found[name] = value
    return found


def authorization(request: HTTPConnection, scheme: str) -> str | None:
    """Return the credentials in the Authorization header, or None unless they are of this scheme."""
    sent, _, value = request.headers.get("authorization", "").partition(" ")
    return value.strip() if sent.lower() == scheme else None


def basic(request: Request) -> tuple[str, str] | None:
    try:
        pair = base64.b64decode(authorization(request, "basic") or "", validate=True)
    except ValueError:
        return None
    try:
        text = pair.decode()
    except UnicodeDecodeError:
        text = pair.decode("latin-1")  # as Python's requests sends it
    login, colon, password = text.partition(":")
    return (login, password) if colon else None
