"""The application: sign-in and tokens, the API, and the console."""

from typing import Any

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError

from syncd import __version__
from syncd.settings import Settings
from syncd.web import api, console, errors, oauth
from syncd.web.check_path import CheckPathMiddleware
from syncd.web.middleware import SafetyMiddleware
from syncd.web.oauth.document import security_schemes
from syncd.web.proxy import BasePathMiddleware, ForwardedMiddleware
from syncd.web.services import Services
from syncd_store.db.database import Store


def create_app(settings: Settings, store: Store) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from elsewhere.
    app = FastAPI(
        title="syncd",
        version=__version__,
        openapi_url="/api/v1/openapi.json",
        docs_url=None,
        redoc_url=None,
        responses={431: {"description": "The URL and headers are too long"}},  # sent by the server itself
    )
    app.state.services = Services(settings, store)
    for router in (api.router, oauth.router, console.router):
        app.include_router(router)
    for kind in errors.STATUSES:
        app.add_exception_handler(kind, errors.as_json)
    app.add_exception_handler(RequestValidationError, api.invalid_as_json)
    # A request meets the last of these first.
    app.add_middleware(CheckPathMiddleware, settings.web.base_path)
    if settings.web.base_path:
        app.add_middleware(BasePathMiddleware, settings.web.base_path)
    app.add_middleware(SafetyMiddleware)
    if settings.web.proxies:
        app.add_middleware(ForwardedMiddleware, settings.web)
    _describe_security(app, settings)
    return app


def _describe_security(app: FastAPI, settings: Settings) -> None:
    """Routes are declared once, but where tokens come from depends on the settings."""
    generate = app.openapi

    def document() -> dict[str, Any]:
        whole = generate()
        whole["components"]["securitySchemes"] = security_schemes(settings.web)
        return whole

    app.openapi = document  # type: ignore[method-assign]
