"""Signing in and out."""

import time

from fastapi import Request, Response

from syncd.web.console.pages import go_back_to, go_to, page_router, render
from syncd.web.console.session import (
    Form,
    SignInForm,
    cookie,
    csrf_token,
    require_console,
    set_cookie,
    visit_secret,
)
from syncd.web.errors import status_and_message
from syncd.web.services import Site, address_of
from syncd.web.sign_in import SignInFailed, TooManyAttempts, sign_in
from syncd.web.single_sign_on import named_by_proxy
from syncd_store.auth import tokens
from syncd_store.errors import Forbidden

CLIENT = "console"
_SIGN_OUT_AT_THE_PROXY = "You came in through single sign-on, which syncd cannot end. Sign out there."

router = page_router()


@router.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    return _onward(request) if named_by_proxy(request) else _page(request, 200)


@router.post("/sign-in")
def begin_session(request: Request, site: Site, form: SignInForm) -> Response:
    login = form.get("login", "").strip()
    secret, lifetime = tokens.new_secret(), site.settings.web.session_lifetime
    try:
        caller = sign_in(site, login, form.get("password", ""), address_of(request), require=require_console)
        with site.store.writing() as db:
            caller.confirm(db)
            tokens.issue(
                db, secret, caller.user.id, "session", CLIENT, tokens.new_secret(), time.time(), lifetime
            )
    except (SignInFailed, TooManyAttempts, Forbidden) as failure:
        return _page(request, *status_and_message(failure), login)
    response = _onward(request)
    set_cookie(request, response, "session", secret)
    return response


@router.post("/sign-out")
def end_session(request: Request, site: Site, form: Form) -> Response:
    """Sign out. This is open even to someone who has lost the right to the console."""
    with site.store.writing(exclusive=False) as db:
        token = tokens.find(db, cookie(request, "session"), time.time())
        if token and token.kind == "session":
            tokens.revoke(db, token)
    if named_by_proxy(request):
        response = render(request, "error", csrf="", title="Still signed in", message=_SIGN_OUT_AT_THE_PROXY)
    else:
        response = go_to("sign-in")
    set_cookie(request, response, "session", "")
    return response


def _onward(request: Request) -> Response:
    return go_back_to(request.query_params.get("next", ""))


def _page(request: Request, status: int, error: str = "", login: str = "") -> Response:
    token = csrf_token(visit_secret(request))
    return render(request, "sign_in", status, csrf="", token=token, error=error, login=login)
