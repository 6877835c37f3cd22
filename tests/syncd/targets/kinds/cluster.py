"""A PostgreSQL cluster as a target, with a role for syncd that is no superuser."""

import contextlib

import psycopg
from psycopg import sql

from syncd.targets.pace import Pace
from tests.syncd.targets.kinds.history import Export
from tests.test_docs import PAGES, blocks

OWN, PASSWORD = "keeper", "the keeper's password"
MEMBERS = """
SELECT g.rolname, u.rolname FROM pg_auth_members
JOIN pg_roles g ON g.oid = roleid JOIN pg_roles u ON u.oid = member
WHERE left(g.rolname, 3) <> 'pg_' AND u.rolname <> 'keeper'"""


class Cluster:
    """Roles belong to a whole cluster, so each test drops all that it made."""

    def __init__(self, postgres, site, monkeypatch):
        self.postgres, self.monkeypatch = postgres, monkeypatch
        self.db = psycopg.connect(postgres.url("postgres"), autocommit=True)
        self._before = set(self.roles())
        [recipe] = [
            b for page in PAGES for b in blocks(page, "sql") if b.startswith("CREATE ROLE syncd_push")
        ]
        self.run(recipe.replace("syncd_push", OWN))
        self.set_password(OWN)
        (site.folder / "warehouse-password").write_text(PASSWORD)
        self.people, self._oids, self._entries = Export(site), set(), {}

    def close(self):
        for name in set(self.roles()) - self._before:
            self.db.execute(
                "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = %s", [name]
            )
            self.run("DROP OWNED BY {0}; DROP ROLE {0}", name)
        self.db.close()

    def run(self, statement, *names):
        self.db.execute(sql.SQL(statement).format(*map(sql.Identifier, names)))

    def set_password(self, name):
        self.db.execute(
            sql.SQL("ALTER ROLE {} PASSWORD {}").format(sql.Identifier(name), sql.Literal(PASSWORD))
        )

    def sign_in(self, name):
        self.set_password(name)
        server = {"host": self.postgres.host, "port": self.postgres.port, "dbname": "postgres"}
        return psycopg.connect(**server, user=name, password=PASSWORD, autocommit=True)

    def settings(self):
        url = f"postgresql://{OWN}@{self.postgres.host}:{self.postgres.port}/postgres"
        return {"kind": "postgresql", "url": url, "password_file": "warehouse-password"}

    def roles(self):
        """Return whether each role can log in."""
        return dict(self.db.execute("SELECT rolname, rolcanlogin FROM pg_roles").fetchall())

    def new_roles(self):
        return {name: login for name, login in self.roles().items() if name not in {*self._before, OWN}}

    def oid(self, name):
        return self.db.execute("SELECT oid FROM pg_roles WHERE rolname = %s", [name]).fetchone()[0]

    def members(self):
        found = {}
        for group, member in self.db.execute(MEMBERS):
            found.setdefault(group, set()).add(member)
        return found

    def drift(self, random, group, login):
        if group not in self.roles():
            return False
        is_member = login in self.members().get(group, ())
        self.run("REVOKE {} FROM {}" if is_member else "GRANT {} TO {}", group, login)
        return True

    @contextlib.contextmanager
    def failing(self, random):
        """The server ends syncd's sessions just before one of its requests."""
        wait, left = Pace.wait_for_turn, [random.randint(1, 12)]

        def cutting(pace, *, writes):
            left[0] -= 1
            if not left[0]:
                self.db.execute(
                    "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE usename = 'keeper'"
                )
            wait(pace, writes=writes)

        with self.monkeypatch.context() as patched:
            patched.setattr(Pace, "wait_for_turn", cutting)
            yield

    def check(self, entitled):
        roles = self.new_roles()
        assert {name for name, can_log_in in roles.items() if can_log_in} == {login for _, login in entitled}
        oids = {self.oid(name) for name in roles}
        assert oids >= self._oids, "a role was dropped"
        self._oids = oids
        # Each role stays with the entry for which it was made, whatever the names have become.
        for login in {login for _, login in entitled}:
            entry = self.people.company.entries[self.people.dns[login]]["entryUUID"]
            assert self._entries.setdefault(self.oid(login), entry) == entry
