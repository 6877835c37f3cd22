"""A PostgreSQL cluster in a scratch folder."""

import contextlib
import itertools
import os
import pwd
import secrets
import shutil
import signal
import time
from pathlib import Path

from tests.servers.process import (
    LOOPBACK,
    Process,
    Unavailable,
    claim_port,
    program,
    release,
    run,
    scratch_folder,
    write_private,
)


class Postgres:
    """`durable` keeps PostgreSQL's own costly defaults, which a benchmark needs and a test does not."""

    def __init__(self, *, durable=False):
        versions = sorted(Path("/usr/lib/postgresql").glob("*/bin"), key=lambda p: -float(p.parent.name))
        initdb = Path(program("initdb", "postgresql", *versions)).resolve()
        try:
            import psycopg
        except ImportError:
            raise Unavailable("psycopg is not installed (the postgres extra)") from None
        self._psycopg = psycopg
        self.folder = scratch_folder("postgres")
        self.host, self.user, self.password = LOOPBACK, "syncd", secrets.token_hex(12)
        self.port, self._lock = claim_port()
        self._numbers = itertools.count(1)
        self._process = None

        password_file = write_private(self.folder / "password", self.password)
        self._account = {}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root
            nobody = pwd.getpwnam("nobody")
            self._account = {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}
            for path in (self.folder, password_file):
                os.chown(path, nobody.pw_uid, nobody.pw_gid)
        # SCRAM is slow on purpose, and the tests connect for each command.
        auth = "scram-sha-256" if durable else "md5"
        options = [f"--auth={auth}", "--encoding=UTF8", "--locale=C.UTF-8", "--no-sync"]
        options += [f"--username={self.user}", f"--pwfile={password_file}"]
        run(initdb, *options, "data", cwd=self.folder, **self._account)

        settings = [f"listen_addresses={LOOPBACK}", f"port={self.port}", "unix_socket_directories="]
        settings += [] if durable else ["fsync=off", "full_page_writes=off", "autovacuum=off"]
        self._command = [initdb.with_name("postgres"), "-D", "data", *(f"--{each}" for each in settings)]
        self.start()

    def url(self, database):
        return f"postgresql://{self.user}:{self.password}@{self.host}:{self.port}/{database}"

    def execute(self, statement):
        with self._psycopg.connect(self.url("postgres"), autocommit=True, connect_timeout=10) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    @contextlib.contextmanager
    def database(self, options=""):
        """The URL of a new, empty database, which is dropped afterwards."""
        name = f"store_{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        try:
            yield self.url(name)
        finally:
            self.start()
            self.execute(f"DROP DATABASE {name} WITH (FORCE)")

    @contextlib.contextmanager
    def database_in(self, folder):
        """Likewise, with its files in a folder that the server can reach."""
        if self._account:
            os.chown(folder, self._account["user"], self._account["group"])
        name = f"space_{next(self._numbers)}"
        self.execute(f"CREATE TABLESPACE {name} LOCATION '{folder}'")
        try:
            with self.database(f"TABLESPACE {name}") as url:
                yield url
        finally:
            self.execute(f"DROP TABLESPACE {name}")

    def cut_off(self, url):
        """End syncd's connections to a database, and wait until they are gone. Returns how many."""
        theirs = f"pg_stat_activity WHERE datname = '{url.rpartition('/')[2]}' AND application_name = 'syncd'"
        with self._psycopg.connect(self.url("postgres"), autocommit=True) as connection:
            ended = connection.execute(f"SELECT pid, pg_terminate_backend(pid) FROM {theirs}").fetchall()
            pids = [pid for pid, _ in ended]  # and no others, as a daemon connects again at once
            while connection.execute("SELECT 1 FROM pg_stat_activity WHERE pid = ANY(%s)", [pids]).fetchall():
                time.sleep(0.002)
        return len(ended)

    def start(self):
        # SIGINT is the fast shutdown; SIGTERM would wait for every client to leave.
        self._process = self._process or Process(
            self._command, self.folder / "log", self._answers, signal.SIGINT, **self._account
        )

    def stop(self):
        if self._process:
            self._process.stop()
        self._process = None

    def close(self):
        self.stop()
        release(self._lock)
        shutil.rmtree(self.folder)

    def _answers(self):
        try:
            self.execute("SELECT 1")
        except self._psycopg.OperationalError:
            return False
        return True
