"""Changing one's own password. It needs no session, as most local users may not use the console."""

import time

from fastapi import Request, Response

from syncd.web.console.pages import go_to, page_router, render
from syncd.web.console.session import THROUGH, SignInForm, cookie, csrf_token, set_cookie, visit_secret
from syncd.web.errors import status_and_message
from syncd.web.services import Services, Site, address_of
from syncd.web.sign_in import SignInFailed, TooManyAttempts, holder_of, sign_in
from syncd_store.admin.sign_ins import change_own_password
from syncd_store.auth import credentials, tokens
from syncd_store.errors import Invalid, Refused

_CHANGED = "Your password was changed, and you are signed out everywhere else."

router = page_router()


@router.get("/password")
def password_page(request: Request, site: Site, done: str = "") -> Response:
    return _page(request, site, 200, notice=_CHANGED if done else "")


@router.post("/password")
def change_password(request: Request, site: Site, form: SignInForm) -> Response:
    login, new = form.get("login", "").strip(), form.get("new", "")
    response = go_to("password", done="change")
    try:
        if new != form.get("again"):
            raise Invalid("the two new passwords differ")
        caller = sign_in(site, login, form.get("password", ""), address_of(request))
        password_hash, now = credentials.hashed(new), time.time()
        with site.store.writing() as db:
            caller.confirm(db)
            old = tokens.find(db, cookie(request, "session"), now)
            change_own_password(db, caller.user, password_hash, THROUGH)
            if old and (old.kind, old.user_id) == ("session", caller.user.id):
                # This session goes on under a new secret, so that a copy of its cookie ends too.
                secret, left = tokens.new_secret(), old.expires_at - now
                tokens.issue(db, secret, old.user_id, old.kind, old.client_id, old.family, now, left)
                set_cookie(request, response, "session", secret)
    except (SignInFailed, TooManyAttempts, Refused, Invalid) as failure:
        status, message = status_and_message(failure)
        return _page(request, site, status, login, error=message)
    return response


def _page(request: Request, site: Services, status: int, login: str = "", **banner: str) -> Response:
    me = holder_of(site, cookie(request, "session"), "session")
    return render(
        request,
        "password",
        status,
        token=csrf_token(visit_secret(request)),
        login=login or (me.user.login if me else ""),
        **({"me": me} if me and me.may_use_console else {"csrf": ""}),
        **banner,
    )
