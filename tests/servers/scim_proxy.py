"""A proxy before a SCIM application, which records each request and can misbehave.

A fault is a function of the request and of `forward`. It returns the reply, or None to drop the connection.
"""

import json
import re
import ssl
import threading
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, quote, urlencode

from tests.servers.process import LOOPBACK


@dataclass
class Request:
    method: str
    path: str  # such as /Users
    query: dict
    body: dict | None
    headers: dict

    @property
    def writes(self):
        return self.method != "GET"

    @property
    def lists(self):
        return not self.writes and self.path in ("/Users", "/Groups")

    @property
    def operations(self):
        return (self.body or {}).get("Operations", [])


@dataclass
class Reply:
    status: int
    body: object = None  # bytes are sent as they are, and anything else as JSON
    headers: dict = field(default_factory=dict)


class ScimProxy:
    def __init__(self, application, certificate=None):
        self.application, self.requests = application, []
        self.faults = []  # the first is nearest to the client
        self.turn = threading.Lock()  # held while a request is answered
        self._server = _Server((LOOPBACK, 0), _Handler)
        self._server.proxy = self
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate.cert_file, certificate.key_file)
            self._server.socket = context.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' * bool(certificate)}://{LOOPBACK}:{self._server.server_port}/v2"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    @property
    def writes(self):
        return [request for request in self.requests if request.writes]

    def answer(self, request):
        with self.turn:
            self.requests.append(request)
            forward = self._forward
            for fault in reversed(self.faults):
                forward = partial(fault, forward=forward)
            return forward(request)

    def _forward(self, request):
        path = request.path + ("?" + urlencode(request.query, quote_via=quote) if request.query else "")
        return Reply(
            *self.application.send(request.method, path, request.body, request.headers["Authorization"])
        )

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class _Server(ThreadingHTTPServer):
    def server_bind(self):
        self.socket.bind(self.server_address)  # without the look-up of its own name
        self.server_port = self.socket.getsockname()[1]


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def handle(self):
        with suppress(ConnectionError, ssl.SSLError):  # a client that was killed, or has had enough
            super().handle()

    def _answer(self):
        path, _, query = self.path.removeprefix("/v2").partition("?")
        body = json.loads(self.rfile.read(int(self.headers.get("Content-Length", 0))) or "null")
        request = Request(
            self.command, path, dict(parse_qsl(query, keep_blank_values=True)), body, dict(self.headers)
        )
        reply = self.server.proxy.answer(request)
        if reply is None:
            self.close_connection = True
            return
        raw = reply.body or b""
        raw = raw if isinstance(raw, bytes) else json.dumps(raw).encode()
        self.send_response(reply.status)
        for name, value in ({"Content-Length": len(raw)} | reply.headers).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(raw)

    do_GET = do_POST = do_PATCH = do_PUT = do_DELETE = _answer

    def log_message(self, *_):
        pass


def when(condition, fault, times=float("inf")):
    def sometimes(request, forward):
        nonlocal times
        if times <= 0 or not condition(request):
            return forward(request)
        times -= 1
        return fault(request, forward)

    return sometimes


def answer(status, body=None, **headers):
    return lambda request, forward: Reply(status, body, {k.replace("_", "-"): v for k, v in headers.items()})


def refuse(status, detail, **more):
    return answer(status, {"status": str(status), "detail": detail, **more})


def edit(change):
    """`change` alters the body of a successful reply in place."""

    def edited(request, forward):
        reply = forward(request)
        if reply and reply.status < 300 and isinstance(reply.body, dict):
            change(reply.body)
        return reply

    return edited


def drop_before(request, forward):
    return None


def drop_after(request, forward):
    forward(request)


def throttle(seconds):
    return answer(429, Retry_After=seconds)


def oversized(request, forward):
    return Reply(200, b'{"totalResults": 0, "Resources": []' + b" " * (33 << 20) + b"}")


def cut_body(request, forward):
    reply = forward(request)
    return reply and Reply(reply.status, json.dumps(reply.body).encode()[:-9])


@edit
def cut_page(page):
    """Its first resource is lost, and the counts stay."""
    del page.get("Resources", [])[:1]


@edit
def hide_members(body):
    for resource in body.get("Resources", [body]):
        resource.pop("members", None)


def page_size(size):
    return lambda request, forward: forward(
        replace(request, query=request.query | {"count": size}) if request.lists else request
    )


def by_cursor(size, keep_total=True):
    """Pages as in RFC 9865, for a server that has only indexes."""

    def paged(request, forward):
        if not request.lists:
            return forward(request)
        if "startIndex" in request.query:
            return Reply(400, {"detail": "startIndex is not supported"})
        query = dict(request.query)
        start = int(query.pop("cursor", "").removeprefix("a+/=") or 1)
        reply = forward(replace(request, query=query | {"startIndex": start, "count": size}))
        page = reply.body
        page["itemsPerPage"] = len(page.setdefault("Resources", []))
        page.pop("startIndex", None)
        if start + size <= (page["totalResults"] if keep_total else page.pop("totalResults")):
            page["nextCursor"] = f"a+/={start + size}"
        return reply

    return paged


def play_aws(size=3):
    """The faults that make a standard server behave as AWS documents IAM Identity Center."""

    def aws(request, forward):
        if why := _refused_by_aws(request):
            return Reply(400, {"schema": ["urn:ietf:params:scim:api:messages:2.0:Error"], "detail": why})
        if found := re.fullmatch('groups.value eq "(.*)"', request.query.get("filter", "")):
            group = forward(replace(request, path=f"/Groups/{found[1]}", query={})).body
            ids = [member["value"] for member in group.get("members", [])] or ["nobody"]
            request = replace(
                request, query=request.query | {"filter": " or ".join(f'id eq "{i}"' for i in ids)}
            )
        if request.path.startswith("/Groups/") and request.writes:
            operations = [each for operation in request.operations for each in _by_filter(operation)]
            request = replace(request, body=request.body | {"Operations": operations})
        return forward(request)

    return [hide_members, aws, by_cursor(size, keep_total=False)]


def _refused_by_aws(request):
    if request.lists and not {"cursor"} <= request.query.keys() <= {"cursor", "count", "filter"}:
        return "a list needs a cursor, and takes only a count and a filter besides"
    if request.writes and "User-Agent" not in request.headers:
        return "no User-Agent"
    if (request.method, request.path) == ("POST", "/Users"):
        user = request.body
        if not (user.get("displayName") and user.get("name", {}).keys() >= {"givenName", "familyName"}):
            return "a user needs givenName, familyName and displayName"
        if len(user.get("phoneNumbers", [])) > 1:
            return "only one phone number"
    for operation in request.operations:
        op, path, value = operation["op"], operation.get("path", ""), operation.get("value", [])
        if not path or "[" in path or (path == "members" and (op == "replace" or not 0 < len(value) <= 100)):
            return "members change by a list of 1 to 100 values, and every operation needs a path"
        if (path == "phoneNumbers" and len(value) > 1) or (
            op == "remove" and path.startswith(("name", "displayName"))
        ):
            return f"{path} needs exactly one value"
    return None


def _by_filter(operation):
    if operation["op"] != "remove":
        return [operation]
    return [{"op": "remove", "path": f'members[value eq "{each["value"]}"]'} for each in operation["value"]]
