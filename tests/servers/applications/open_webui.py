"""The whole of Open WebUI, as its slim image runs it, on its default SQLite database."""

import json
import secrets
import sqlite3
from contextlib import closing
from http.client import HTTPConnection

from tests.servers.applications.base import Account, RealApplication
from tests.servers.applications.install import installed
from tests.servers.process import LOOPBACK

ADMINISTRATOR = "administrator@open-webui.example"


class OpenWebUI(RealApplication):
    """It makes no group until it has an administrator, so it has one, whom `accounts` leaves out."""

    def accounts(self):
        """It knows people by their address, and shuts them out with the role `pending`."""
        rows = self._query("SELECT id, email, role, name FROM user ORDER BY rowid")
        return [
            Account(id_, email, role != "pending", email, display_name=name)
            for id_, email, role, name in rows
            if id_ != self._administrator
        ]

    def _memberships(self):
        return self._query(
            'SELECT g.id, g.name, m.user_id FROM "group" g LEFT JOIN group_member m ON m.group_id = g.id'
        )

    def _start(self):
        command = installed("open-webui") / "bin" / "open-webui"
        self._serve(
            [command, "serve", "--host", LOOPBACK, "--port", str(self.port)],
            DATA_DIR=str(self.folder),
            # At each start it rewrites this folder, which is otherwise in the shared installation.
            STATIC_DIR=str(self.folder / "static"),
            WEBUI_SECRET_KEY=secrets.token_hex(24),
            USE_SLIM_DOCKER="true",
            OFFLINE_MODE="true",
            ANONYMIZED_TELEMETRY="false",
            ENABLE_OLLAMA_API="false",
            ENABLE_OPENAI_API="false",
            ENABLE_SCIM="true",
            SCIM_AUTH_PROVIDER="oidc",
        )
        self._administrator = self._sign_up_first()
        return "/api/v1/scim/v2"

    def _sign_up_first(self):
        form = json.dumps(
            {"name": "Administrator", "email": ADMINISTRATOR, "password": secrets.token_hex(12)}
        )
        with closing(HTTPConnection(LOOPBACK, self.port, timeout=60)) as connection:
            connection.request("POST", "/api/v1/auths/signup", form, {"Content-Type": "application/json"})
            reply = json.load(connection.getresponse())
        assert reply.get("role") == "admin", reply
        return reply["id"]

    def _query(self, statement):
        with closing(sqlite3.connect(self.folder / "webui.db", timeout=60)) as connection:
            return connection.execute(statement).fetchall()
