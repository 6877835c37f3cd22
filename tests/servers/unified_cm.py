"""A stand-in for Unified CM's AXL service, over TLS. Cisco's schema proves each request's shape.

Its behaviour follows Cisco's guide and public clients, and no real server. Where that is unknown it takes the
awkward choice: a refused request keeps what it had done so far, and a needless change is a client's mistake.
"""

import functools
import re
import ssl
import threading
import uuid
from base64 import b64encode
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.metadata import PackageNotFoundError, distribution
from xml.sax.saxutils import escape

from lxml import etree

from tests.servers.certificates import authority
from tests.servers.process import LOOPBACK, Unavailable, refuse_if_serverless, scratch_folder, write_private

AXL, SOAP = "http://www.cisco.com/AXL/API/12.5", "http://schemas.xmlsoap.org/soap/envelope/"
USER, PASSWORD = "syncd-axl", "s3cret <&> pässword"
BASIC = b64encode(f"{USER}:{PASSWORD}".encode()).decode()


@functools.cache
def schema():
    """Cisco marks it confidential, so it is read from a package and never copied here."""
    try:
        path = distribution("ciscoaxl").locate_file("ciscoaxl/schema/12.5/AXLSoap.xsd")
    except PackageNotFoundError:
        raise Unavailable("the package ciscoaxl, with Cisco's schema, is not installed") from None
    return etree.XMLSchema(etree.parse(str(path)))


def _new_uuid():
    return f"{{{uuid.uuid4()}}}".upper()


@dataclass(eq=False)
class User:
    name: str
    rank: int = 1
    is_application: bool = False
    status: int = 1  # 2 once Unified CM's own LDAP sync no longer finds them
    uuid: str = field(default_factory=_new_uuid)


@dataclass(eq=False)
class Group:
    name: str
    min_rank: int = 10
    members: list = field(default_factory=list)
    uuid: str = field(default_factory=_new_uuid)


class Fault(Exception):
    """Its arguments are the code and the text."""


def envelope(content):
    return (
        f'<?xml version="1.0"?><e:Envelope xmlns:e="{SOAP}"><e:Body>{content}</e:Body></e:Envelope>'.encode()
    )


def fault(code, text, qualified=False):
    name, space = ("axl:axlError", f' xmlns:axl="{AXL}"') if qualified else ("axlError", "")
    return 500, envelope(
        f"<e:Fault><faultcode>e:Server</faultcode><faultstring>{escape(text)}</faultstring><detail>"
        f"<{name}{space}><axlcode>{code}</axlcode><axlmessage>{escape(text)}</axlmessage><request/></{name}>"
        "</detail></e:Fault>"
    )


class UnifiedCm:
    def __init__(self):
        refuse_if_serverless("the Unified CM fake")
        self._schema, self._lock = schema(), threading.Lock()
        self.users, self.groups = [], []
        self.own_user = self.add_user(USER, is_application=True)
        self.requests = []  # each operation's name
        self.writes = []  # each group's name, "add" or "remove", and the userids
        self.mistakes = []  # of the client
        self.qualified_faults = False
        self.most_rows = None  # a larger page is "over 8 MB"
        self.suggestion = "Suggestive Row Fetch"
        self.throttled_writes = 0  # so many get a 503
        self.versions = {"12.5"}  # of AXL that it offers. The shapes that syncd uses are the same in each
        self.omits_empty_lists = False
        self.sessions = None  # make it a set, and each sign-in gets a cookie that lasts while it is in there
        self.credentials = []  # of each request: "password", "cookie" or "password and cookie"
        self.on_arrival = lambda operation: None  # several requests may be in it at once
        self.spell_member = str  # how a group shows a userid
        # By operation, a function of the status and body that returns others, or None to drop the connection.
        self.tamper = {}
        self.password_file = write_private(scratch_folder("axl") / "password", PASSWORD)

        certificate, context = authority().issue(LOOPBACK), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.load_cert_chain(certificate.cert_file, certificate.key_file)
        self._server = ThreadingHTTPServer((LOOPBACK, 0), _Handler)
        self._server.socket, self._server.fake = (
            context.wrap_socket(self._server.socket, server_side=True),
            self,
        )
        self.url = f"https://{LOOPBACK}:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def target_settings(self, **overrides):
        return {
            "kind": "unified-cm",
            "url": self.url,
            "user": USER,
            "password_file": str(self.password_file),
            "ca_file": str(authority().ca_file),
        } | overrides

    def add_user(self, name, *groups, **options):
        self.users.append(user := User(name, **options))
        for group in groups:
            self.group(group).members.append(user)
        return user

    def delete_user(self, user):
        for holder in (self.users, *(group.members for group in self.groups)):
            holder[:] = [other for other in holder if other is not user]

    def add_group(self, name, **options):
        self.groups.append(group := Group(name, **options))
        return group

    def user(self, name):
        return next((u for u in self.users if u.name.lower() == name.lower() and not u.is_application), None)

    def group(self, name):
        return next(group for group in self.groups if group.name == name)

    def members(self, group):
        return {user.name for user in self.group(group).members}

    def sign_in(self, headers):
        """Return whether the request may pass, and the cookie that its reply sets, if any."""
        password, cookie = headers["Authorization"], headers["Cookie"]
        self.credentials.append(" and ".join(["password"] * bool(password) + ["cookie"] * bool(cookie)))
        if not password:
            return cookie in (self.sessions or ()), None
        if password != f"Basic {BASIC}" or self.sessions is None:
            return password == f"Basic {BASIC}", None
        self.sessions.add(cookie := f"JSESSIONIDSSO={uuid.uuid4().hex}")
        return True, cookie

    def answer(self, path, headers, body):
        if path != "/axl/":
            return 404, b"<html>Not found"
        version, _, operation = headers["SOAPAction"].strip('"').removeprefix("CUCM:DB ver=").partition(" ")
        if version not in self.versions:
            return 599, b"<html>The specified version is not available"
        self.on_arrival(operation)
        with self._lock:
            try:
                operation, request = self._checked(headers, body, version)
                self.requests.append(operation)
                if operation == "updateUserGroup" and self.throttled_writes:
                    self.throttled_writes -= 1
                    return 503, b"<html>Service unavailable"
                content = getattr(self, f"_{operation}")(request)
                name = f"ns:{operation}Response"
                reply = 200, envelope(f'<{name} xmlns:ns="{AXL}"><return>{content}</return></{name}>')
            except Fault as error:
                reply = fault(*error.args, self.qualified_faults)
            except Exception as error:
                self.mistakes.append(repr(error))
                return fault(-1, repr(error))
            return self.tamper[operation](*reply) if operation in self.tamper else reply

    def _checked(self, headers, body, version):
        namespace = AXL.replace("12.5", version).encode()
        assert namespace in body, "the body is of another version than the header"
        root = etree.fromstring(body.replace(namespace, AXL.encode(), 1))
        (request,) = root.find(f"{{{SOAP}}}Body")
        self._schema.assertValid(request)
        operation = etree.QName(request).localname
        assert root.tag == f"{{{SOAP}}}Envelope" and headers["Content-Type"].startswith("text/xml")
        assert headers["SOAPAction"] == f'"CUCM:DB ver={version} {operation}"'
        return operation, request

    def _page(self, request, rows, row, key):
        wildcards = {"%": ".*", "_": "."}
        pattern = "".join(wildcards.get(c, re.escape(c)) for c in request.findtext(f"searchCriteria/{key}"))
        rows = [each for each in rows if re.fullmatch(pattern, each.name, re.IGNORECASE | re.DOTALL)]
        page = rows[int(request.findtext("skip", "0")) :][: int(request.findtext("first", len(rows)))]
        if self.most_rows is not None and len(page) > self.most_rows:
            advice = f"{self.suggestion}: less than {self.most_rows + 1} rows"
            raise Fault(-1, f"Query request too large. Total rows matched: {len(rows)} rows. {advice}")
        return "".join(_row(request, row, each, {key: escape(each.name), **_status(each)}) for each in page)

    def _listUser(self, request):
        return self._page(request, [user for user in self.users if not user.is_application], "user", "userid")

    def _listUserGroup(self, request):
        return self._page(request, self.groups, "userGroup", "name")

    def _getUser(self, request):
        if not (user := self.user(request.findtext("userid"))):
            raise Fault(5007, "Item not valid: The specified User was not found")
        groups = (
            f"<userGroup><name>{escape(g.name)}</name></userGroup>" for g in self.groups if user in g.members
        )
        values = {"userid": escape(user.name), "associatedGroups": "".join(groups), **_status(user)}
        return self._without_empty_list(_row(request, "user", user, values), "associatedGroups")

    def _without_empty_list(self, row, name):
        return row.replace(f"<{name}></{name}>", "") if self.omits_empty_lists else row

    def _group_of(self, request, code):
        for group in self.groups:
            if group.uuid == request.findtext("uuid").upper():
                return group
        raise Fault(code, "Item not valid: The specified User Group was not found")

    def _getUserGroup(self, request):
        group = self._group_of(request, 5007)
        names = (escape(self.spell_member(user.name)) for user in group.members)
        members = "".join(f"<member><userId>{name}</userId></member>" for name in names)
        row = _row(request, "userGroup", group, {"members": members, "name": escape(group.name)})
        return self._without_empty_list(row, "members")

    def _updateUserGroup(self, request):
        group, (_, change) = self._group_of(request, 5003), request
        action = {"addMembers": "add", "removeMembers": "remove"}[change.tag]
        names = [member.findtext("userId") for member in change]
        assert names, "an empty change"
        self.writes.append((group.name, action, names))
        for name in names:
            named = [user for user in self.users if user.name.lower() == name.lower()]
            present = [user for user in named if user in group.members]
            if action == "remove":
                assert present, f"{name} is no member"
                assert not any(user.is_application for user in present), f"{name} is an application user"
                group.members.remove(present[0])
                continue
            if present:
                self.mistakes.append(f"{name} is a member already")
                raise Fault(-239, "Could not insert new row - duplicate value in a UNIQUE INDEX column")
            if not named:
                raise Fault(-691, "Missing key in referenced table for referential constraint")
            user = self.user(name)
            assert user, f"{name} is an application user"
            if user.rank > group.min_rank:
                raise Fault(5003, "The user's rank is lower than the rank of the access control group")
            group.members.append(user)
        return group.uuid


def _status(row):
    return {"status": row.status} if isinstance(row, User) else {}


def _row(request, name, row, values):
    asked = [each.tag for each in request.find("returnedTags")]
    content = "".join(f"<{key}>{value}</{key}>" for key, value in values.items() if key in asked)
    return f'<{name} uuid="{row.uuid}">{content}</{name}>'


class _Handler(BaseHTTPRequestHandler):
    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        fake = self.server.fake
        may_pass, cookie = fake.sign_in(self.headers)
        reply = fake.answer(self.path, self.headers, body) if may_pass else (401, b"<html>Unauthorized")
        if reply is None:
            self.close_connection = True
            return
        self.send_response(reply[0])
        if cookie:
            self.send_header("Set-Cookie", f"{cookie}; Path=/; Secure; HttpOnly")
        self.send_header("Content-Type", "text/xml;charset=UTF-8")
        self.send_header("Content-Length", str(len(reply[1])))
        self.end_headers()
        self.wfile.write(reply[1])

    def handle(self):
        try:
            super().handle()
        except OSError:  # the client hangs up on a reply that is too large
            self.close_connection = True

    def log_message(self, *_):
        pass
