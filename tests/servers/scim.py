"""A real scim2-server. Each tenant is an empty application of its own, so one process serves every test."""

import json
import sys
import uuid
from http.client import HTTPConnection
from urllib.parse import urlsplit

from tests.servers.process import LOOPBACK, Process, claim_port, listening, release, scratch_folder

TOKEN = "t0ken-of-the-tests"
SCHEMAS = "urn:ietf:params:scim:schemas:core:2.0"


class ScimServer:
    def __init__(self):
        self.port, self._claim = claim_port()
        command = [sys.executable, "-c", "from scim2_server.testserver.cli import main; main()"]
        command += [
            "--hostname",
            LOOPBACK,
            "--port",
            str(self.port),
            "--dynamic-tenants",
            "--bearer-token",
            TOKEN,
        ]
        self._process = Process(
            command, scratch_folder("scim") / "log", lambda: listening(LOOPBACK, self.port)
        )

    def application(self):
        return Application(f"http://{LOOPBACK}:{self.port}/{uuid.uuid4().hex}/v2")

    def close(self):
        self._process.stop()
        release(self._claim)


class Application:
    """What its own administrator sees and does. It shares no code with syncd's client."""

    def __init__(self, url, token=TOKEN):
        self.url, self.token = url, token

    def send(self, method, path, document=None, authorization=None):
        url = urlsplit(self.url)
        headers = {
            "Authorization": authorization or f"Bearer {self.token}",
            "Content-Type": "application/scim+json",
        }
        connection = HTTPConnection(url.hostname, url.port, timeout=60)
        try:
            connection.request(method, url.path + path, document and json.dumps(document), headers)
            response = connection.getresponse()
            return response.status, json.loads(response.read() or "null")
        finally:
            connection.close()

    def call(self, method, path, document=None):
        status, reply = self.send(method, path, document)
        assert status < 300, reply
        return reply

    def all(self, endpoint):
        page = self.call("GET", f"/{endpoint}?count=1000")
        assert page["totalResults"] == len(page.get("Resources", []))
        return page.get("Resources", [])

    def users(self):
        return {user["userName"]: user for user in self.all("Users")}

    def active(self):
        return {name for name, user in self.users().items() if user.get("active", True)}

    def groups(self):
        return {group["displayName"]: group for group in self.all("Groups")}

    def members(self):
        names = {user["id"]: name for name, user in self.users().items()}
        return {
            name: {names.get(member["value"], member["value"]) for member in group.get("members", [])}
            for name, group in self.groups().items()
        }

    def add_user(self, name, **attributes):
        user = {"schemas": [f"{SCHEMAS}:User"], "userName": name, "active": True} | attributes
        return self.call("POST", "/Users", user)["id"]

    def add_group(self, name, ids=()):
        members = [{"value": id_} for id_ in ids]
        group = {"schemas": [f"{SCHEMAS}:Group"], "displayName": name, "members": members}
        return self.call("POST", "/Groups", group)["id"]

    def patch(self, path, *operations):
        schemas = ["urn:ietf:params:scim:api:messages:2.0:PatchOp"]
        self.call("PATCH", path, {"schemas": schemas, "Operations": operations})

    def set(self, name, path, value):
        self.patch(f"/Users/{self.users()[name]['id']}", {"op": "replace", "path": path, "value": value})

    def add_members(self, group, ids):
        operation = {"op": "add", "path": "members", "value": [{"value": id_} for id_ in ids]}
        self.patch(f"/Groups/{self.groups()[group]['id']}", operation)
