"""Who is at the browser, and whether a form came from one of our own pages."""

import hmac
from typing import Annotated, Literal

from fastapi import Depends, Request, Response

from syncd.web.services import Site
from syncd.web.sign_in import holder_of
from syncd.web.single_sign_on import named_by_proxy, signed_on
from syncd_store.admin.caller import CONSOLE_ROLE, Caller, OnlyOwner
from syncd_store.auth import tokens
from syncd_store.errors import Forbidden, Invalid
from syncd_store.users import storable

HOME = "/console/"
THROUGH = "the console"

# With no session (before sign-in, or under single sign-on), forms are tied to a random value: the visit.
Cookie = Literal["session", "visit"]


class NotSignedIn(Exception):
    pass


class BeyondOwnGroups(Forbidden):
    """An owner who lacks the console's role has asked for an administrator's page."""


def _is_secure(request: Request) -> bool:
    return bool(request.scope["scheme"] == "https")


def base_path(request: Request) -> str:
    return str(request.scope.get("root_path", ""))


def _name(request: Request, which: Cookie) -> str:
    if not _is_secure(request):
        return f"syncd_{which}"
    # With __Host-, browsers let no neighbouring host plant the cookie. It needs Path=/, though, which
    # under a base path would hand the session to every other application on this host.
    return f"{'__Secure-' if base_path(request) else '__Host-'}syncd_{which}"


def cookie(request: Request, which: Cookie) -> str:
    return request.cookies.get(_name(request, which), "")


def set_cookie(request: Request, response: Response, which: Cookie, value: str) -> None:
    """Set a cookie, or remove it if the value is empty."""
    response.set_cookie(
        _name(request, which),
        value,
        max_age=None if value else 0,
        secure=_is_secure(request),
        httponly=True,
        path=f"{base_path(request)}/",
        samesite="lax",  # sent with a link from another site, but not with its forms
    )


def visit_secret(request: Request) -> str:
    """Return the browser's secret for this visit, or a new one, which `keep_visit` then sends."""
    if secret := cookie(request, "visit") or getattr(request.state, "new_visit", ""):
        return secret
    request.state.new_visit = secret = tokens.new_secret()
    return secret


def keep_visit(request: Request, response: Response) -> None:
    if secret := getattr(request.state, "new_visit", ""):
        set_cookie(request, response, "visit", secret)


def form_secret(request: Request) -> str:
    """Return the secret that the forms of whoever is signed in are tied to."""
    if names := named_by_proxy(request):
        return f"{visit_secret(request)} {names!a}"
    return cookie(request, "session")


def csrf_token(secret: str) -> str:
    """Make a form's token. Only a page made for the cookie's holder has it, and any server can check it."""
    return hmac.new(secret.encode(errors="replace"), b"csrf", "sha256").hexdigest()


def require_console(caller: Caller) -> None:
    if not caller.may_use_console and caller.may("read the audit trail"):
        raise Forbidden(
            f"{caller.user.login} may not use the console: that needs the role {CONSOLE_ROLE}. "
            "The right to read the audit trail does not include it, and by itself works only in the API"
        )
    if not caller.may_use_console:
        raise Forbidden(
            f"{caller.user.login} may not use the console: "
            f"that needs the role {CONSOLE_ROLE}, or a group of their own"
        )


def _administrator_or_owner(request: Request, site: Site) -> Caller:
    secret = cookie(request, "session")
    caller = signed_on(request, site, require_console)
    if caller is None and secret:
        caller = holder_of(site, secret, "session")
    if caller is None:
        raise NotSignedIn
    require_console(caller)
    if not caller.has_console_role:
        caller = OnlyOwner(caller.user, caller.catalogue)
    request.state.caller = caller
    return caller


def _administrator(request: Request, site: Site) -> Caller:
    caller = _administrator_or_owner(request, site)
    if not caller.has_console_role:
        raise BeyondOwnGroups(f"{caller.user.login} may see only the groups that they own")
    return caller


async def _form(request: Request, secret: str) -> dict[str, str]:
    async with request.form() as sent:
        form = {name: value for name, value in sent.items() if isinstance(value, str)}
    if not all(map(storable, [*form, *form.values()])):
        raise Invalid("the form holds a character that is not text")
    # SameSite and cookies ignore ports, so the origin that the browser reports is checked too.
    ours = request.headers.get("sec-fetch-site", "none") in ("same-origin", "none")
    if not (
        ours and secret and hmac.compare_digest(form.pop("csrf", "").encode(), csrf_token(secret).encode())
    ):
        raise Forbidden("this form is out of date, or came from another site. Reload its page and try again")
    return form


async def _session_form(request: Request) -> dict[str, str]:
    return await _form(request, form_secret(request))


async def _visit_form(request: Request) -> dict[str, str]:
    return await _form(request, cookie(request, "visit"))


Administrator = Annotated[Caller, Depends(_administrator)]
# Only for routes that keep an owner to their own groups.
AdministratorOrOwner = Annotated[Caller, Depends(_administrator_or_owner)]
Form = Annotated[dict[str, str], Depends(_session_form)]
SignInForm = Annotated[dict[str, str], Depends(_visit_form)]
