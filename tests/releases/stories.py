"""What is asked of a pinned store. Each story starts from a fresh copy. Only add to them."""

from tests.releases.life import PASSWORD

APPLICATION, RESOURCE = "Cisco Call Manager Administration", "Phone Web Pages"
PHONES = f"'{APPLICATION}' '{RESOURCE}'"
QUESTION = {"login": "ann", "level": "update", "application": APPLICATION, "resource": RESOURCE}
ROBOT = ["robot", PASSWORD]


def _run(*commands):
    return [{"run": f"{command} --json"} for command in commands]


def _get(*paths):
    return [{"http": f"GET {path}"} for path in paths]


def _post(path, **form):
    return {"http": f"POST {path}", "data": form}


def _sign_in(login, password):
    return _post("/oauth/token", grant_type="password", username=login, password=password)


_VIEWS = [
    {"sql": "SELECT * FROM syncd_users ORDER BY id"},
    {"sql": "SELECT * FROM syncd_memberships ORDER BY user_id, group_name"},
]

# On both databases, with the answers compared to the release's.
STORIES = {
    "everything is there": [
        {"run": "export --format json"},
        *_run("status", "problems", "runs", "audit", "audit --user old", "runs --group Help_Desk"),
        *_run(f"explain ada --group Help_Desk --resource {PHONES}", "explain ben", "explain hal"),
        *_run("report fay", f"who-can update {PHONES}", "users ann@corp"),
        *_run("report old --at 2100-01-01T12:01:30Z", "groups Help_Desk --at 2100-01-01T12:01:30Z"),
        *_run("plan --mappings <folder>/mappings --detail"),  # from the mirror alone
        *_get("/api/v1/holds/corp/changes"),
        *_VIEWS,
        {"python": "report", "arguments": ["vendor"]},
        {"python": "members", "arguments": ["Help_Desk"]},
        {"python": "can", "arguments": list(QUESTION.values())},
        *_run("user add new", "user enable ida", "user enable kimberly"),
        {"sql": "SELECT id FROM syncd_users WHERE login = 'new'"},
    ],
    "passwords and tokens work": [
        *_get("/api/v1/users/boss", "/console/"),
        {"http": "GET /api/v1/users/ann", "token": "robot"},
        _sign_in("boss", PASSWORD),
        _sign_in("vendor", "<passphrase>"),
        _sign_in("eve", PASSWORD),  # too many failures
        _post("/oauth/introspect", token="<access>") | {"auth": ROBOT},
        _post("/oauth/token", grant_type="refresh_token", refresh_token="<refresh>"),
        _post("/oauth/token", grant_type="refresh_token", refresh_token="<used>"),  # ends the family
        *_get("/api/v1/users/boss"),
        {"wait": 2 * 86400},
        *_get("/console/"),
        *_run("users fay", "users vendor", "plan --detail"),  # only the stored sign-ins keep users active
    ],
    "a sync keeps the hold, which can be approved": [
        *_run("sync --detail", "sync --full --recheck --detail", "status", "approve --yes --detail"),
        *_VIEWS,
        *_run("report ann", "resume", "sync --detail", "status"),
    ],
    "the hold can be approved with no sync": [*_run("approve --yes --offline"), *_VIEWS],
    "old runs can be undone": [
        *(step for _ in range(4) for step in [*_run("undo --yes"), *_VIEWS]),
        *_run("users", "groups Help_Desk", "undo --yes"),
    ],
}

# On a store that today's code made, for the keys, statuses and exit codes that the stories above miss.
TOURS = {
    "commands": [
        *_run("check", "doctor", "groups", "roles", "roles 'Help Desk'", "ranks", f"can ann update {PHONES}"),
        *_run(f"can dan read {PHONES}", "report nobody", "status --check", "plan --exit-code"),
        *_run("users --no-such-flag", "check --mappings <folder>/missing", "demo --folder <folder>/demo"),
        {"run": "report ann --format json"},
        *_run("user set eve title=Clerk", "user rank eve 5", "grant eve Help_Desk", "revoke eve Help_Desk"),
        {"run": "user password eve --json", "stdin": PASSWORD},
        *_run("user convert ben", "user disable vendor", "user delete eve", "support create other --days 1"),
        *_run("tokens revoke boss"),
    ],
    "denies and backups": [
        *_run("deny ann Help_Desk --for 8h --reason review", "grants", "deny ann Help_Desk --lift"),
        *_run("conflicts", "store backup <folder>/monday.backup"),
        *_run("store restore <folder>/monday.backup --yes"),
    ],
    "api": [
        *_get("/healthz", "/readyz", "/api/v1/users/nobody", "/api/v1/users?limit=0"),
        *_get(*(f"/api/v1/{path}" for path in ("users", "members/Help_Desk", "reports/fay", "groups"))),
        *_get(*(f"/api/v1/{path}" for path in ("explanations/ada", "roles", "ranks", "status", "holds"))),
        *_get("/api/v1/runs", "/api/v1/audit"),
        {"http": "GET /api/v1/status", "token": None},
        {"http": "GET /api/v1/check", "params": QUESTION},
        {"http": "POST /api/v1/check", "json": {"checks": [QUESTION]}},
        {"http": "POST /api/v1/users", "json": {"login": "new"}},
        {"http": "POST /api/v1/grants", "json": {"login": "ada", "group": "Standard CCM Super Users"}},
        {"http": "POST /api/v1/sign-ins", "json": {"login": "ann"}},
        {"approve": "api"},
        _post("/oauth/token", grant_type="client_credentials", client_id="robot", client_secret=PASSWORD),
        _post("/oauth/token", grant_type="client_credentials", scope="all") | {"auth": ROBOT},
        _post("/oauth/revoke", token="<refresh>", token_type_hint="refresh_token"),
        {"http": "GET /ssosp/token/revoke?user_id=boss&client_id=console", "auth": ROBOT},
        _post("/ssosp/token/revoke", user_id="robot") | {"auth": ROBOT},
    ],
    "console": [
        {"approve": "console"},
        _post("/console/users/new", login="new", kind="end", rank="5", email="new@corp.example"),
        _post("/console/user/grant?login=new", group="Help_Desk", lasts="1h", reason="cover"),
        *_get("/console/users/new", "/console/user?login=new", "/console/sign-in"),
        _post("/console/user/revoke?login=new", group="Help_Desk", reason="over"),
        _post("/console/user/rank?login=new", rank="6"),
        _post("/console/user/fields?login=new", display_name="New"),
        _post("/console/user/password?login=new", password=PASSWORD),
        _post("/console/user/disable?login=new", reason="away"),
        _post("/console/user/enable?login=new"),
        _post("/console/user/delete?login=new", sure="yes"),
        _post("/console/sign-out"),
        _post("/console/sign-in", login="boss", password=PASSWORD),
    ],
}
