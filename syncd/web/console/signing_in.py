"""Signing in and out."""

import time

from fastapi import Request, Response

from syncd.web.console.pages import go_to, page_router, render
from syncd.web.console.session import Form, SignInForm, cookie, csrf_token, require_console, set_cookie
from syncd.web.errors import status_and_message
from syncd.web.services import Site, address_of
from syncd.web.sign_in import SignInFailed, TooManyAttempts, sign_in
from syncd_store.auth import tokens
from syncd_store.errors import Forbidden

CLIENT = "console"

router = page_router()


@router.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    return _page(request, 200)


@router.post("/sign-in")
def begin_session(request: Request, site: Site, form: SignInForm) -> Response:
    login = form.get("login", "").strip()
    secret, lifetime = tokens.new_secret(), site.settings.web.session_lifetime
    try:
        caller = sign_in(site, login, form.get("password", ""), address_of(request))
        require_console(caller)
        with site.store.writing() as db:
            caller.confirm(db)
            tokens.issue(
                db, secret, caller.user.id, "session", CLIENT, tokens.new_secret(), time.time(), lifetime
            )
    except (SignInFailed, TooManyAttempts, Forbidden) as failure:
        return _page(request, *status_and_message(failure), login)
    response = go_to("")
    set_cookie(request, response, "session", secret)
    return response


@router.post("/sign-out")
def end_session(request: Request, site: Site, form: Form) -> Response:
    """Open to someone who has lost the right to the console, too."""
    with site.store.writing(exclusive=False) as db:
        token = tokens.find(db, cookie(request, "session"), time.time())
        if token and token.kind == "session":
            tokens.revoke(db, token)
    response = go_to("sign-in")
    set_cookie(request, response, "session", "")
    return response


def _page(request: Request, status: int, error: str = "", login: str = "") -> Response:
    visit = cookie(request, "visit")
    secret = visit or tokens.new_secret()
    response = render(request, "sign_in", status, csrf="", token=csrf_token(secret), error=error, login=login)
    if not visit:
        set_cookie(request, response, "visit", secret)
    return response
