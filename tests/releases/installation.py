"""An installation with its own clock, reached only in the ways that other programs reach one."""

import io
import os
import pwd
import shlex
import socket
import sqlite3
import sys
import threading
from contextlib import ExitStack, closing, contextmanager, redirect_stderr, redirect_stdout
from functools import cached_property
from typing import get_type_hints
from unittest.mock import patch

import httpx
import uvicorn

from syncd.cli.main import run
from syncd.settings import load_settings
from syncd.web.app import create_app
from tests.servers.process import LOOPBACK

FOLDER = "<folder>"  # stands for the installation's folder in what is recorded


class Installation:
    """The clock stands still until `now` is set."""

    def __init__(self, folder, url, now, secrets=None):
        self.folder, self.url, self.now, self.secrets = folder, url, now, dict(secrets or {})
        self.config = folder / "syncd.toml"

    def __enter__(self):
        account = pwd.struct_passwd(("pat", "x", os.getuid(), os.getgid(), "", str(self.folder), ""))
        kept = {k: v for k, v in os.environ.items() if not k.startswith(("SYNCD_", "SUDO_", "NOTIFY_"))}
        self._exits = ExitStack()
        self._exits.enter_context(patch.dict(os.environ, kept | {"SYNCD_STORE__URL": self.url}, clear=True))
        self._exits.enter_context(patch("time.time", lambda: self.now))
        self._exits.enter_context(patch("pwd.getpwuid", lambda _: account))
        return self

    def __exit__(self, *_):
        self._exits.close()

    def run(self, command, stdin=""):
        """The exit code, standard output and standard error."""
        out, err, arguments = io.StringIO(), io.StringIO(), shlex.split(command)
        settings = [] if arguments[0] in ("init", "demo") else ["--config", str(self.config)]
        with redirect_stdout(out), redirect_stderr(err), patch.object(sys, "stdin", io.StringIO(stdin)):
            code = run([*settings, *arguments])
        return code, out.getvalue(), err.getvalue()

    @cached_property
    def app(self):
        store = get_type_hints(create_app)["store"](self.url)  # its module is internal, and may move
        return create_app(load_settings(self.config), self._exits.enter_context(store))

    @cached_property
    def http(self):
        listener = socket.create_server((LOOPBACK, 0))
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        url = f"http://{LOOPBACK}:{listener.getsockname()[1]}"
        server = uvicorn.Server(uvicorn.Config(self.app, log_config=None, ws="none", lifespan="off"))
        thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        self._exits.callback(thread.join)
        self._exits.callback(setattr, server, "should_exit", True)
        return self._exits.enter_context(httpx.Client(base_url=url, trust_env=False, timeout=60))

    def rows(self, query):
        with connected(self.url) as db:
            cursor = db.execute(query)
            return [dict(zip((c[0] for c in cursor.description), row, strict=True)) for row in cursor]


def sqlite_url(folder):
    return f"sqlite:///{folder / 'syncd.db'}"


def database_of(url):
    return url.partition(":")[0]


@contextmanager
def connected(url):
    if database_of(url) == "sqlite":
        db = sqlite3.connect(url.removeprefix("sqlite:///"))
    else:
        import psycopg

        db = psycopg.connect(url, autocommit=True)
    with closing(db):
        yield db
