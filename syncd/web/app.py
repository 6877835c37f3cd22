"""The application: sign-in and tokens, the API, and the console."""

from fastapi import FastAPI
from fastapi.exceptions import RequestValidationError

from syncd import __version__
from syncd.settings import Settings
from syncd.web import api, console, errors, oauth
from syncd.web.middleware import SafetyMiddleware
from syncd.web.services import Services
from syncd_store.db.database import Store


def create_app(settings: Settings, store: Store) -> FastAPI:
    # FastAPI's own documentation pages load their scripts from elsewhere.
    app = FastAPI(
        title="syncd", version=__version__, openapi_url="/api/v1/openapi.json", docs_url=None, redoc_url=None
    )
    app.state.services = Services(settings, store)
    for router in (api.router, oauth.router, console.router):
        app.include_router(router)
    for kind in errors.STATUSES:
        app.add_exception_handler(kind, errors.as_json)
    app.add_exception_handler(RequestValidationError, api.invalid_as_json)
    app.add_middleware(SafetyMiddleware)
    return app
