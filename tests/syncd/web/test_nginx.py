"""`syncd serve` behind real nginx, both set up as docs/proxy.md shows."""

import json
import re
import ssl
import threading
import tomllib
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import httpx
import pytest
from playwright.sync_api import expect

from tests.company import Company
from tests.conftest import started
from tests.servers.chromium import Chromium
from tests.site import Site
from tests.syncd.web.test_serving import serving
from tests.test_docs import blocks

PASSWORD = "a sample password"
ELSEWHERE = "127.0.0.3"
AS_ROOT = {"x-forwarded-user": "root"}
WIKI = "/api/v1/authorize?level=read&application=Wiki&resource=Pages"
MANY = [f"Project {number:03} Document Reviewers" for number in range(130)]
# The manual's check again, with nginx's default buffers: by the end of its query.
PLAIN = {"all": "", "narrowed": "&group=Wiki&group=Project%2000*", "omitted": "&group="}


class Wiki(BaseHTTPRequestHandler):
    """Answers with the headers that it got."""

    def do_GET(self):
        self.rfile.read(int(self.headers.get("content-length", 0)))
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({name.lower(): value for name, value in self.headers.items()}).encode())

    def do_POST(self):
        self.do_GET()

    def log_message(self, *_):
        pass


def with_plain_locations(config):
    """Add a copy of the wiki's two locations for each of PLAIN."""
    start, end = config.index("    location /wiki/"), config.rindex("}")
    plain = re.sub(r"proxy_buffer.*", "", config[start:end])
    copies = (
        re.sub(r"&group=[^;]*", query, plain).replace("/wiki/", f"/{name}/").replace("read-wiki", name)
        for name, query in PLAIN.items()
    )
    return config[:end] + "".join(copies) + config[end:]


@pytest.fixture(scope="module")
def front(make_nginx, tmp_path_factory):
    [settings], [config], [rules] = (blocks("docs/proxy.md", kind) for kind in ("toml", "nginx", "yaml"))
    folder = tmp_path_factory.mktemp("nginx")
    company = Company(folder / "company.ldif")
    company.add_group("admins", [company.add_user("root")])
    for login in ("ann", "bob"):
        company.add_user(login)
    company.add_user("kim", title="Busy")
    site = Site(folder / "site", f"sqlite:///{folder / 'store.db'}").configure(**tomllib.loads(settings))
    busy = {"name": "busy", "when": {"attribute": {"title": "Busy"}}, "grant": [*MANY, "Wiki"]}
    site.rules(
        json.dumps({"groups": {name: {"min_rank": 10} for name in MANY}, "rules": [busy]}), "busy.yaml"
    )
    site.rules(rules, "wiki.yaml").source(company).sync()
    site.run("user", "add", "robot", "--application", "--rank", 1, "--password", stdin=PASSWORD)
    site.run("grant", "robot", "Standard CCM Super Users")
    site.run("grant", "ann", "Wiki")
    with serving(site) as url, HTTPServer(("127.0.0.1", 0), Wiki) as wiki:
        threading.Thread(target=wiki.serve_forever, args=(0.05,), daemon=True).start()
        config = config.replace("127.0.0.1:8080", httpx.URL(url).netloc.decode())
        config = config.replace("127.0.0.1:3000", f"127.0.0.1:{wiki.server_port}")
        logins = ("root", "ann", "bob", "robot", "kim", "KIM", "\u212aim")
        nginx = make_nginx(site=with_plain_locations(config), passwords=dict.fromkeys(logins, PASSWORD))
        yield SimpleNamespace(site=site, nginx=nginx, direct=url)
        wiki.shutdown()


def client(front, login=None, url=None, source=ELSEWHERE):
    trust = ssl.create_default_context(cafile=front.nginx.ca_file)
    transport = httpx.HTTPTransport(verify=trust, local_address=source)
    return httpx.Client(
        base_url=url or front.nginx.url, transport=transport, auth=login and (login, PASSWORD), timeout=60
    )


def test_auth_request_protects_a_page(front):
    forged = AS_ROOT | {f"x-syncd-{name}": "1" for name in ("login", "rank", "groups")}
    with client(front, "ann") as ann, client(front, "bob") as bob, client(front) as nobody:
        for answer in (ann.get("/wiki/?level=update", headers=forged), ann.post("/wiki/", content="an edit")):
            seen = answer.json()
            assert (seen["x-syncd-login"], seen["x-syncd-groups"]) == ("ann", "Wiki")
            assert not {"x-syncd-rank", "authorization"} & seen.keys()
        assert bob.get("/wiki/", headers={"x-forwarded-user": "ann"}).status_code == 403
        assert nobody.get("/wiki/", headers={"x-forwarded-user": "ann"}).status_code == 401
        assert nobody.get("/wiki/", auth=("ann", "wrong")).status_code == 401
        assert nobody.get("/may-read-wiki", auth=("ann", "wrong")).status_code == 404
        front.site.run("revoke", "ann", "Wiki")
        assert ann.get("/wiki/").status_code == 403


def test_a_user_in_130_groups(front):
    with client(front, "kim") as kim:

        def groups_seen(path):
            answer = kim.get(f"{path}?group=*", headers={"x-syncd-groups": "Forged"})
            assert answer.status_code == 200
            return answer.json().get("x-syncd-groups")

        assert kim.get("/all/").status_code == 500
        assert groups_seen("/wiki/") == "Wiki"
        assert groups_seen("/narrowed/") == ",".join([*MANY[:10], "Wiki"]).replace(" ", "%20")
        assert groups_seen("/omitted/") is None


def test_another_of_nginxs_users_cannot_pass_for_a_login(front):
    with client(front, "KIM") as same, client(front, "\u212aim") as other:
        assert same.get("/wiki/").json()["x-syncd-login"] == "kim"
        assert other.get("/wiki/").status_code == 403
        assert "by more than case" in other.get("/syncd/console/").text


def test_the_header_counts_only_from_the_proxy(front):
    with client(front, url=front.direct, source="127.0.0.1") as proxy:
        assert proxy.get("/api/v1/me", headers=AS_ROOT).json()["login"] == "root"
    for source in ("127.0.0.2", ELSEWHERE):
        with client(front, url=front.direct, source=source) as other:
            for headers in (AS_ROOT, AS_ROOT | {"x-forwarded-for": "127.0.0.1"}):
                answers = [other.get(path, headers=headers) for path in ("/api/v1/me", WIKI, "/console/")]
                assert [answer.status_code for answer in answers] == [401, 401, 303]
    with client(front) as nobody, client(front, "bob") as bob:
        assert nobody.get("/syncd/api/v1/me", headers=AS_ROOT, auth=("root", "wrong")).status_code == 401
        assert nobody.get("/syncd/console/", headers=AS_ROOT).status_code == 401
        assert "bob may not use the console" in bob.get("/syncd/console/", headers=AS_ROOT).text


def test_every_link_of_the_console_is_under_the_base_path(front):
    with client(front, "root") as root:
        first = root.get("/syncd", follow_redirects=True)
        assert first.url == f"{front.nginx.url}/syncd/console/"
        cookie, *flags = first.headers["set-cookie"].split("; ")
        assert cookie.startswith("__Secure-")
        assert set(flags) == {"HttpOnly", "Path=/syncd/", "SameSite=lax", "Secure"}
        waiting, seen = [first.url.path], set()
        while waiting:  # one page of each kind
            page = root.get(waiting.pop(), follow_redirects=True)
            assert page.status_code == 200, page.url
            for attribute, target in re.findall(r'(href|src|action)="([^"#]+)', page.text):
                assert target.startswith("/syncd/console/"), page.url
                if attribute != "action" and (path := target.partition("?")[0]) not in seen:
                    seen.add(path)
                    waiting.append(target.replace("&amp;", "&"))
        assert {"/syncd/console/user", "/syncd/console/static/console.css"} <= seen


def test_the_api_and_its_document_are_under_the_base_path(front):
    with client(front) as http:
        document = http.get("/syncd/api/v1/openapi.json").json()
        [(flow, urls)] = document["components"]["securitySchemes"]["OAuth2"]["flows"].items()
        assert (flow, document["servers"]) == ("clientCredentials", [{"url": "/syncd"}])
        token = http.post(
            urls["tokenUrl"], data={"grant_type": "client_credentials"}, auth=("robot", PASSWORD)
        )
        bearer = {"authorization": f"Bearer {token.json()['access_token']}"}
        assert http.get("/syncd/api/v1/me", headers=bearer).json()["login"] == "robot"
        by_password = {"grant_type": "password", "username": "robot", "password": PASSWORD}
        assert http.post(urls["tokenUrl"], data=by_password).json()["error"] == "unsupported_grant_type"
        assert http.get("/syncd/ssosp/token/revoke?user_id=bob", auth=("robot", PASSWORD)).status_code == 200
        assert http.head("/syncd/readyz").status_code == 200
    with client(front, url=front.direct.removesuffix("/syncd")) as http:
        assert [http.head(path).status_code for path in ("/healthz", "/readyz")] == [200, 200]
        for path in ("/console/", "/api/v1/me", "/syncd2/console/"):
            assert "web.base_path is /syncd" in http.get(path).json()["detail"]


@pytest.fixture(scope="module")
def chromium():
    with started(Chromium) as browser:
        yield browser


def heading(page):
    return page.get_by_role("heading", level=1)


@contextmanager
def ticket(page, html):
    """A second tab, on another site. Playwright answers for that site, so nothing leaves the browser."""
    tab = page.context.new_page()
    tab.route("https://tickets.example/**", lambda route: route.fulfill(content_type="text/html", body=html))
    tab.goto("https://tickets.example/1")
    yield tab
    tab.close()


def follow_a_ticket(front, page, console, login):
    """Its link opens at once and spoils no open form. Its form does nothing, even with the right token."""
    token = page.locator("[name=csrf]").first.input_value()
    with ticket(page, f'<a href="{console}user?login=ann">ann</a>') as tab:
        tab.get_by_role("link").click()
        expect(heading(tab)).to_contain_text("ann")
        assert tab.locator("[name=csrf]").first.input_value() == token
    form = f'<form method="post" action="{console}user/disable?login=ann"><input name="csrf" value="{token}">'
    with ticket(page, f"{form}<button>Go</button></form>") as tab:
        tab.get_by_role("button").click()
        expect(heading(tab)).to_have_text(re.compile("Sign in|Not allowed"))
    assert "ann" in front.site.active()
    page.goto(f"{console}users/new")
    page.get_by_label("Login", exact=True).fill(login)
    page.get_by_role("button", name="Add user").click()
    expect(heading(page)).to_contain_text(login)


def test_a_link_survives_signing_in_and_a_ticket_does_not_ask_again(front, chromium):
    console = f"{front.direct}/console/"
    with chromium.page() as page:
        page.goto(link := f"{console}user?login=bob#history")
        for password in ("a slip", PASSWORD):
            page.get_by_label("Login").fill("robot")
            page.get_by_label("Password").fill(password)
            page.get_by_role("button", name="Sign in").click()
        expect(page).to_have_url(link)
        expect(heading(page)).to_contain_text("bob")
        follow_a_ticket(front, page, console, "visitor")
        page.get_by_role("button", name="Sign out").click()
        expect(heading(page)).to_have_text("Sign in")
        assert [cookie["name"] for cookie in page.context.cookies()] == ["syncd_visit"]


def test_single_sign_on_in_a_browser(front, chromium):
    console, root = f"{front.nginx.url}/syncd/console/", {"username": "root", "password": PASSWORD}
    with chromium.page(ignore_https_errors=True, http_credentials=root) as page:
        page.goto(f"{console}sign-in?next=users")
        expect(heading(page)).to_have_text("Users")
        follow_a_ticket(front, page, console, "guest")
        assert [run["actor"] for run in front.site.json("runs", "--user", "guest")] == ["root"]
        page.get_by_role("button", name="Sign out").click()
        expect(heading(page)).to_have_text("Still signed in")
