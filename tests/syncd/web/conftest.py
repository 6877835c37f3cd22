import socket
import threading
import time
from contextlib import ExitStack

import pytest
import uvicorn

from syncd.settings import load_settings
from syncd.web.app import create_app
from syncd.web.instant_checks import InstantChecksProtocol
from syncd_store import users
from syncd_store.auth import tokens
from syncd_store.db.database import Store


class Server:
    """A site's application under a real uvicorn, in this process."""

    def __init__(self, site):
        self.site, self.store = site, Store(site.url)
        self.app = create_app(load_settings(site.config), self.store)
        listener = socket.create_server(("127.0.0.1", 0))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        self._uvicorn = uvicorn.Server(
            uvicorn.Config(
                self.app,
                http=InstantChecksProtocol,
                log_config=None,
                ws="none",
                lifespan="off",
                proxy_headers=False,
                timeout_keep_alive=600,  # or it could close a connection just as a client uses it again
            )
        )
        self._thread = threading.Thread(target=self._uvicorn.run, args=([listener],), daemon=True)
        self._thread.start()

    def token(self, login, kind="access"):
        """A token with no sign-in, for tests that are about something else."""
        secret = tokens.new_secret()
        with self.store.writing() as db:
            tokens.issue(db, secret, users.get(db, login).id, kind, "syncd", secret[:8], time.time(), 3600)
        return secret

    def close(self):
        self._uvicorn.should_exit = self._uvicorn.force_exit = True
        self._thread.join()
        self.store.close()


@pytest.fixture
def serve():
    with ExitStack() as servers:

        def start(site):
            server = Server(site)
            servers.callback(server.close)
            return server

        yield start
