"""A SCIM server in memory that is quick enough for 100,000 users. It knows only what a push asks.

It runs in a process of its own, so that the benchmark's work does not slow its answers.
"""

import asyncio
import contextlib
import json
import re
import secrets
import subprocess
import sys
import time
import urllib.request
import uuid
from urllib.parse import parse_qsl, urlsplit

_LIST = "urn:ietf:params:scim:api:messages:2.0:ListResponse"
_NAMES = {"Users": "userName", "Groups": "displayName"}


class FastScim:
    """This is the benchmark's handle on the server. Its own questions are neither delayed nor counted."""

    def __init__(self, url, token):
        self.url, self.token = url, token

    @classmethod
    @contextlib.contextmanager
    def running(cls):
        token, pipes = secrets.token_hex(), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        # The server ends when its input closes, so it cannot outlive the benchmark.
        with subprocess.Popen([sys.executable, "-I", __file__], text=True, **pipes) as process:
            print(token, file=process.stdin, flush=True)
            yield cls(f"http://127.0.0.1:{int(process.stdout.readline())}", token)

    def delay(self, seconds):
        self.ask("/bench/delay", seconds)

    def counts(self):
        """Return how many accounts it has, has put in lists, and how many writes it was sent."""
        return self.ask("/bench/counts")

    def accounts(self):
        """Return, by name, what each account has, and when it was created and deactivated."""
        return self.ask("/bench/accounts")

    def ask(self, path, document=None, method=None):
        body = None if document is None else json.dumps(document).encode()
        headers = {"Authorization": f"Bearer {self.token}"}
        request = urllib.request.Request(self.url + path, body, headers, method=method)
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=120) as reply:
            return json.loads(reply.read() or "null")


class _Refusal(Exception):
    """It has an HTTP status and a reason."""


class _Application:
    def __init__(self):
        self.delay = self._writes = self._listed = 0
        self._by_id, self._by_name = ({kind: {} for kind in _NAMES} for _ in range(2))
        self._in_order = {kind: [] for kind in _NAMES}
        self._members, self._created_at, self._deactivated_at = {}, {}, {}

    def answer(self, method, target, document):
        url = urlsplit(target)
        query = dict(parse_qsl(url.query))
        match method, *url.path.split("/")[1:]:
            case "POST", "bench", "delay":
                self.delay = document
                return 204, None
            case "GET", "bench", "counts":
                return 200, {
                    "accounts": len(self._by_id["Users"]),
                    "listed": self._listed,
                    "writes": self._writes,
                }
            case "GET", "bench", "accounts":
                return 200, self._accounts()
            case "GET", ("Users" | "Groups") as kind:
                return 200, self._list(kind, query)
            case "GET", ("Users" | "Groups") as kind, id_:
                return 200, self._shown(self._find(kind, id_), query)
            case "POST", ("Users" | "Groups") as kind:
                self._writes += 1
                return 201, self._create(kind, document)
            case "PATCH", ("Users" | "Groups") as kind, id_:
                self._writes += 1
                resource = self._find(kind, id_)
                for operation in document["Operations"]:
                    self._change(kind, resource, operation)
                return 204, None
        raise _Refusal(501, f"{method} {url.path} is not implemented")

    def _find(self, kind, id_):
        if id_ not in self._by_id[kind]:
            raise _Refusal(404, "there is no such resource")
        return self._by_id[kind][id_]

    def _shown(self, resource, query):
        if resource["id"] not in self._members or query.get("excludedAttributes") == "members":
            return resource
        return resource | {"members": [{"value": id_} for id_ in self._members[resource["id"]]]}

    def _list(self, kind, query):
        found = self._in_order[kind]
        if "filter" in query:
            if not (name := re.fullmatch(f'{_NAMES[kind]} eq (".*")', query["filter"])):
                raise _Refusal(400, "this filter is not implemented")
            named = self._by_name[kind].get(json.loads(name[1]).casefold())
            found = [named] if named else []
        start = int(query.get("startIndex", 1))
        page = [
            self._shown(each, query) for each in found[start - 1 : start - 1 + int(query.get("count", 100))]
        ]
        self._listed += len(page) if kind == "Users" else 0
        position = {"totalResults": len(found), "startIndex": start, "itemsPerPage": len(page)}
        return {"schemas": [_LIST], **position, "Resources": page}

    def _create(self, kind, resource):
        name, id_ = resource[_NAMES[kind]].casefold(), str(uuid.uuid4())
        if name in self._by_name[kind]:
            raise _Refusal(409, "the name is taken")
        resource["id"], self._created_at[id_] = id_, time.time()
        self._by_id[kind][id_] = self._by_name[kind][name] = resource
        self._in_order[kind].append(resource)
        if kind == "Groups":
            self._members[id_] = set()
        return resource

    def _change(self, kind, resource, operation):
        id_, value = resource["id"], operation.get("value")
        match kind, operation["op"], operation.get("path"):
            case "Users", "replace", path if path == "active" or (not path and value.keys() == {"active"}):
                resource["active"] = value if path else value["active"]
                if not resource["active"]:
                    self._deactivated_at.setdefault(id_, time.time())
            case "Groups", "add", "members":
                self._members[id_].update(self._find("Users", each["value"])["id"] for each in value)
            case "Groups", "remove", str(path) if member := re.fullmatch(r'members\[value eq "(.*)"]', path):
                self._members[id_].discard(member[1])
            case _:
                raise _Refusal(400, f"this operation is not implemented: {operation}")

    def _accounts(self):
        groups = {id_: [] for id_ in self._by_id["Users"]}
        for group in self._in_order["Groups"]:
            for id_ in self._members[group["id"]]:
                groups[id_].append(group["displayName"])
        return {
            user["userName"]: {
                "active": user["active"],
                "emails": [email["value"] for email in user.get("emails", ())],
                "groups": sorted(groups[id_]),
                "created_at": self._created_at[id_],
                "deactivated_at": self._deactivated_at.get(id_),
            }
            for id_, user in self._by_id["Users"].items()
        }


class _Connection(asyncio.Protocol):
    def __init__(self, application, token):
        self._application, self._token, self._received = application, token, b""

    def connection_made(self, transport):
        self._transport = transport

    def data_received(self, data):
        """A client waits for each answer, so what has arrived is never more than one request."""
        self._received += data
        head, is_whole, body = self._received.partition(b"\r\n\r\n")
        length = re.search(rb"(?i)\r\ncontent-length: *(\d+)", head)
        if not is_whole or (length and len(body) < int(length[1])):
            return
        self._received = b""
        if self._application.delay and not head.split(b" ", 2)[1].startswith(b"/bench/"):
            # A write takes effect at the end of the delay, which is the worst case for a leaver.
            asyncio.get_running_loop().call_later(self._application.delay, self._answer, head.decode(), body)
        else:
            self._answer(head.decode(), body)

    def _answer(self, head, body):
        method, target, _ = head.split(" ", 2)
        try:
            if f"Bearer {self._token}" not in head:
                raise _Refusal(401, "the token is wrong")
            status, document = self._application.answer(method, target, json.loads(body) if body else None)
        except _Refusal as refusal:
            status, document = refusal.args[0], {"detail": refusal.args[1]}
        reply = b"" if document is None else json.dumps(document).encode()
        lines = b"HTTP/1.1 %d \r\nContent-Type: application/scim+json\r\nContent-Length: %d\r\n\r\n"
        self._transport.write(lines % (status, len(reply)) + reply)


async def _serve():
    application, token, loop = _Application(), sys.stdin.readline().strip(), asyncio.get_running_loop()
    server = await loop.create_server(lambda: _Connection(application, token), "127.0.0.1", 0)
    print(server.sockets[0].getsockname()[1], flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(_serve())
