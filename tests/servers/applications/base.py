"""What the applications share."""

import os
import secrets
import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from tests.servers.process import LOOPBACK, Process, claim_port, listening, release, scratch_folder

HERE = Path(__file__).parent


@dataclass(frozen=True)
class Account:
    """None stands for what the application does not keep. `id` is the one that it gives in SCIM."""

    id: str
    name: str
    active: bool
    email: str | None = None
    first_name: str | None = None
    last_name: str | None = None
    display_name: str | None = None


class RealApplication:
    """A new, empty application. `accounts` and `members` read its own data, and never ask it by SCIM."""

    def __init__(self, postgres):
        self._postgres = postgres
        self.token = secrets.token_hex(24)
        with ExitStack() as self._undo:
            self.port, lock = claim_port()
            self._undo.callback(release, lock)
            self.origin = f"http://{LOOPBACK}:{self.port}"
            self.folder = scratch_folder(type(self).__name__.lower())
            self._undo.callback(shutil.rmtree, self.folder)
            self.url = self.origin + self._start()
            self._undo = self._undo.pop_all()

    def accounts(self):
        raise NotImplementedError

    def members(self):
        """The names in each group. A member who has no account appears as an id."""
        names = {account.id: account.name for account in self.accounts()}
        groups, owners = {}, {}
        for group_id, group, member in self._memberships():
            assert owners.setdefault(group, group_id) == group_id, f"two groups are named {group}"
            groups.setdefault(group, set())
            if member is not None:
                groups[group].add(names.get(member, member))
        return groups

    def close(self):
        self._undo.close()

    def _start(self):
        """Start the server, and return the path of its SCIM service."""
        raise NotImplementedError

    def _memberships(self):
        """Rows of a group's id, its name and a member's id, which is None for an empty group."""
        raise NotImplementedError

    def _serve(self, command, **settings):
        # Nothing else is inherited, since a developer's own DATABASE_URL or proxy would be obeyed.
        environment = {"PATH": os.environ["PATH"], "HOME": str(self.folder), "DO_NOT_TRACK": "1"}
        environment |= {"HOST": LOOPBACK, "PORT": str(self.port), "SCIM_TOKEN": self.token, **settings}
        process = Process(
            command, self.folder / "log", lambda: listening(LOOPBACK, self.port), env=environment
        )
        self._undo.callback(process.stop)

    def _new_database(self):
        self.database_url = self._undo.enter_context(self._postgres.database())
        return self.database_url

    def _query(self, statement):
        import psycopg  # late, as in Postgres, which says what is missing

        with psycopg.connect(self.database_url) as connection:
            return connection.execute(statement).fetchall()
