import asyncio
import threading
import time
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
import uvloop

from syncd.settings import Settings, load_settings
from syncd.settings.model import WebSettings
from syncd.web.app import create_app
from syncd.web.server import free_address, listening
from syncd_store import users
from syncd_store.auth import tokens
from syncd_store.db.database import Store


@contextmanager
def listening_on_a_thread(app, keep_alive=600):
    """Serve the application with the real server, and give its address.

    A short keep-alive could close a connection just as a client uses it again.
    """
    address = free_address(Settings(path=Path()), "127.0.0.1:0")
    started, stop = Future(), Future()

    async def run():
        try:
            async with listening(app, WebSettings(keep_alive=f"{keep_alive}s"), address):
                started.set_result(None)
                await asyncio.wrap_future(stop)
        except Exception as error:
            started.set_exception(error)

    thread = threading.Thread(target=uvloop.run, args=(run(),), daemon=True)
    thread.start()
    started.result(60)
    try:
        yield address
    finally:
        stop.set_result(None)
        thread.join()


class Server:
    """A site's application under the real server, in this process."""

    def __init__(self, site):
        self._exits = ExitStack()
        self.site, self.store = site, self._exits.enter_context(Store(site.url))
        self.app = create_app(load_settings(site.config), self.store)
        self.address = self._exits.enter_context(listening_on_a_thread(self.app))
        self.url = f"http://{self.address}"

    def token(self, login, kind="access"):
        """A token with no sign-in, for tests that are about something else."""
        secret = tokens.new_secret()
        with self.store.writing() as db:
            tokens.issue(db, secret, users.get(db, login).id, kind, "syncd", secret[:8], time.time(), 3600)
        return secret

    def close(self):
        self._exits.close()


@pytest.fixture
def serve():
    with ExitStack() as servers:

        def start(site):
            server = Server(site)
            servers.callback(server.close)
            return server

        yield start
