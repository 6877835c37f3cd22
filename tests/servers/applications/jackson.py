"""Jackson (Ory Polis) with one generic SCIM directory."""

import json
from contextlib import closing
from http.client import HTTPConnection

from tests.servers.applications.base import HERE, Account, RealApplication
from tests.servers.applications.install import installed
from tests.servers.process import LOOPBACK, program


class Jackson(RealApplication):
    def accounts(self):
        """It has no field for `userName`, so that alone comes from the document that it keeps as `raw`."""
        fields = ("active", "email", "first_name", "last_name")
        return [
            Account(user["id"], user["raw"].get("userName"), *map(user.get, fields))
            for user in self._ask("users")
        ]

    def _memberships(self):
        return [
            (group["id"], group["name"], member)
            for group in self._ask("groups")
            for member in group["members"] or [None]
        ]

    def _start(self):
        modules = str(installed("jackson") / "node_modules")
        command = [program("node", "nodejs"), HERE / "jackson.cjs"]
        self._serve(command, NODE_PATH=modules, DATABASE_URL=self._new_database())
        scim = self._ask("directory")["scim"]
        self.token = scim["secret"]  # it chooses its own
        return scim["path"]

    def _ask(self, what):
        with closing(HTTPConnection(LOOPBACK, self.port, timeout=60)) as connection:
            connection.request("GET", f"/own/{what}")
            response = connection.getresponse()
            body = response.read()
        assert response.status == 200, body
        return json.loads(body)
