"""An installation in a scratch folder, driven through the command line."""

import io
import json
import subprocess
import sys
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass
from textwrap import dedent

from sqlalchemy import select

from syncd.cli.main import run
from syncd_store.db import tables
from syncd_store.db.database import Store

END_USERS = "Standard CCM End Users"
SUPER_USERS = "Standard CCM Super Users"
ADMINISTRATION = "Cisco Call Manager Administration"
USER_PAGES = (ADMINISTRATION, "User Web Pages")

RULES = """\
default_rank: 10
roles:
  Help Desk:
    permissions:
      Cisco Call Manager Administration: {User Web Pages: update, Phone Web Pages: update}
groups:
  Help_Desk: {min_rank: 5, roles: [Help Desk, Standard CCM Admin Users]}
  Standard CCM End Users: {min_rank: 10}
rules:
  - name: everyone
    grant: [Standard CCM End Users]
  - name: help desk
    when: {member_of: helpdesk}
    rank: 5
    grant: [Help_Desk]
  - name: admins
    when: {member_of: admins}
    rank: 1
    grant: [Standard CCM Super Users]
  - name: contractors
    when: {attribute: {employeeType: Contract}}
    rank_cap: 7
    deny: [Standard CCM Super Users]
"""


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class Site:
    def __init__(self, folder, store_url):
        self.folder, self.url = folder, store_url
        self.config = folder / "syncd.toml"
        self.settings = {"mappings": "mappings", "store": {"url": store_url}, "sources": {}}
        (folder / "mappings").mkdir(parents=True)
        self.rules(RULES)
        self.configure()

    def configure(self, **settings):
        self.settings |= settings
        self.config.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in self.settings.items()))
        return self

    def source(self, directory, name="corp", **overrides):
        return self.configure(
            sources=self.settings["sources"] | {name: directory.source_settings(**overrides)}
        )

    def rules(self, text, name="rules.yaml"):
        (self.folder / "mappings" / name).write_text(dedent(text))
        return self

    def run(self, *arguments, code=0, stdin=""):
        """Run a command in this process. `code` is what it must exit with; None accepts any."""
        out, err, keyboard = io.StringIO(), io.StringIO(), sys.stdin
        sys.stdin = io.StringIO(stdin)
        try:
            with redirect_stdout(out), redirect_stderr(err):
                exited = run(["--config", str(self.config), *map(str, arguments)])
        finally:
            sys.stdin = keyboard
        outcome = Outcome(exited, out.getvalue(), err.getvalue())
        assert code in (None, exited), f"exit {exited}\n{outcome.out}\n{outcome.err}"
        return outcome

    def json(self, *arguments, code=0):
        return self.run(*arguments, "--json", code=code).json

    def command(self, *arguments):
        return [sys.executable, "-m", "syncd", "--config", str(self.config), *map(str, arguments)]

    def spawn(self, *arguments, **options):
        """Run a command as a process of its own."""
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        return subprocess.Popen(self.command(*arguments), text=True, **pipes | options)

    def sync(self, *arguments, code=0):
        return self.run("sync", *arguments, code=code)

    def users(self):
        return {user["login"]: user for user in self.json("export")["users"]}

    def access(self):
        return {login: (u["status"], u["rank"], u["groups"]) for login, u in self.users().items()}

    def members(self, group):
        return {login for login, user in self.users().items() if group in user["groups"]}

    def active(self):
        return {login for login, user in self.users().items() if user["status"] == "active"}

    def problems(self):
        return [(problem["dn"], problem["reason"]) for problem in self.json("problems")]

    @contextmanager
    def reading(self):
        with Store(self.url) as store, store.reading() as db:
            yield db

    def rows(self, name):
        with self.reading() as db:
            return _rows(db, name)

    def snapshot(self):
        """Every row that bears on anyone's access."""
        names = (
            "users",
            "user_versions",
            "memberships",
            "audit",
            "catalogues",
            "mirror_users",
            "mirror_groups",
        )
        with self.reading() as db:
            return {name: _rows(db, name) for name in names}


def _rows(db, name):
    return sorted(db.execute(select(tables.metadata.tables[name])), key=lambda row: repr(tuple(row)))


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(inner)}" for key, inner in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
