"""An OAuth token endpoint for client credentials. oauthlib checks the requests and makes the replies."""

import threading
from base64 import b64decode
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import parse_qsl, unquote_plus

from oauthlib.oauth2 import BackendApplicationServer, RequestValidator

from tests.servers.process import LOOPBACK
from tests.servers.scim_proxy import Reply

CLIENT, SECRET = "syncd client", "s3cret:+/ ä"


class TokenServer(RequestValidator):
    def __init__(self):
        self.issued, self.valid, self.forms = [], set(), []
        self.endpoint = BackendApplicationServer(self, token_expires_in=3600)
        self._server = ThreadingHTTPServer((LOOPBACK, 0), _Handler)
        self._server.tokens = self
        self.url = f"http://{LOOPBACK}:{self._server.server_port}/token"
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def guard(self, application):
        """Return a fault for a SCIM proxy, which lets through only the tokens that are valid here."""

        def check(request, forward):
            token = request.headers["Authorization"].removeprefix("Bearer ")
            if token not in self.valid:
                return Reply(401, {"detail": f"bad token {token}"})
            request.headers = request.headers | {"Authorization": f"Bearer {application.token}"}
            return forward(request)

        return check

    def authenticate_client(self, request):
        given = (request.client_id, request.client_secret)
        if header := request.headers.get("Authorization"):
            given = tuple(map(unquote_plus, b64decode(header.removeprefix("Basic ")).decode().split(":")))
        request.client = SimpleNamespace(client_id=given[0])
        return given == (CLIENT, SECRET)

    def validate_grant_type(self, client_id, grant_type, client, request):
        return grant_type == "client_credentials"

    def get_default_scopes(self, client_id, request):
        return []

    def validate_scopes(self, client_id, scopes, client, request):
        return set(scopes) <= {"scim"}

    def save_bearer_token(self, token, request):
        self.issued.append(token["access_token"])
        self.valid.add(token["access_token"])


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        tokens, form = self.server.tokens, self.rfile.read(int(self.headers["Content-Length"])).decode()
        tokens.forms.append(dict(parse_qsl(form)))
        headers, body, status = tokens.endpoint.create_token_response(
            tokens.url, "POST", form, dict(self.headers)
        )
        self.send_response(status)
        for name, value in (headers | {"Content-Length": len(body.encode())}).items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass
