"""A SCIM application that is the same in every run, so that a pinned store's links still lead to it.

A store remembers its target's URL and ids, and scim2-server picks both at random. So this stands before it at
a fixed port, and shows the account that was created as `ann` under the id `id-ann-1`.
"""

import fcntl
import json
import os
import tempfile
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from tests.servers.process import LOOPBACK
from tests.servers.scim import TOKEN, Application

PORT = 19720  # in the pinned settings; below the range of claim_port
_FILE = "target.json"  # what the application held when the store was pinned


@contextmanager
def target_of(scim_server, site):
    """Serve `site.target`, with the accounts and groups that the installation's folder records."""
    with _turn_at_port(), ThreadingHTTPServer((LOOPBACK, PORT), _Handler) as server:
        site.target = server.target = Target(scim_server.application(), site.folder / _FILE)
        os.environ["SYNCD_TARGETS__WIKI__TOKEN"] = TOKEN  # the installation puts the environment back
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()


@contextmanager
def _turn_at_port():
    """Wait until no other test process uses the port."""
    lock = os.open(Path(tempfile.gettempdir(), f"syncd-tests-port-{PORT}-{os.getuid()}"), os.O_CREAT, 0o600)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
    finally:
        os.close(lock)


class Target(Application):
    def __init__(self, application, file):
        super().__init__(application.url)
        self._file, self._real_ids, self._writes = file, {}, []
        self._turn = threading.Lock()
        saved = json.loads(file.read_text()) if file.exists() else {}
        for endpoint, resources in saved.items():
            for resource in resources:
                steady_id = resource.pop("id")
                status, created = super().send("POST", f"/{endpoint}", self._with_real_ids(resource))
                assert status == 201, created
                self._real_ids[steady_id] = created["id"]

    def send(self, method, path, document=None, authorization=None):
        with self._turn:
            status, reply = super().send(method, *self._with_real_ids([path, document]), authorization)
            if method == "POST" and status == 201:
                name = reply.get("userName") or reply["displayName"]
                # The ending keeps one id from being the start of another.
                self._real_ids[f"id-{name.replace(' ', '_')}-1"] = reply["id"]
            return status, _replaced(reply, {real: steady for steady, real in self._real_ids.items()})

    def answer_syncd(self, method, path, document, authorization):
        if method != "GET":
            self._writes.append(f"{method} {path.partition('?')[0]}")
        return self.send(method, path, document, authorization)

    def take_writes(self):
        """Return the paths that syncd has written to since the last call, each with its method."""
        writes, self._writes = self._writes, []
        return sorted(set(writes))

    def access(self):
        members = {group: sorted(names) for group, names in self.members().items()}
        accounts = [[name, user["id"], user["active"]] for name, user in sorted(self.users().items())]
        return {"accounts": accounts, "groups": sorted(members.items())}

    def save(self):
        saved = {
            endpoint: sorted(self.all(endpoint), key=lambda r: r["id"]) for endpoint in ("Users", "Groups")
        }
        for resource in (*saved["Users"], *saved["Groups"]):
            resource.pop("meta")
            resource.pop("groups", None)  # the server works these out
            if "members" in resource:
                resource["members"] = [
                    {"value": id_} for id_ in sorted(m["value"] for m in resource["members"])
                ]
        self._file.write_text(json.dumps(saved, indent=1) + "\n")

    def _with_real_ids(self, value):
        return _replaced(value, self._real_ids)


def _replaced(value, replacements):
    text = json.dumps(value)
    for old, new in replacements.items():
        text = text.replace(old, new)
    return json.loads(text)


class _Handler(BaseHTTPRequestHandler):
    def _answer(self):
        document = json.loads(self.rfile.read(int(self.headers.get("content-length", 0))) or "null")
        path = self.path.removeprefix("/v2")
        status, reply = self.server.target.answer_syncd(
            self.command, path, document, self.headers["authorization"]
        )
        body = b"" if reply is None else json.dumps(reply).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/scim+json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = do_PUT = do_PATCH = do_DELETE = _answer

    def log_message(self, *_):
        pass
