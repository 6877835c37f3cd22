"""Taking a step, which is plain data so that it can be recorded, and comparing answers."""

import json
import re

import syncd
from tests.releases.daemon import send_events
from tests.releases.edits import edit
from tests.releases.installation import FOLDER

ANY = "<any>"
# Random, timed, or made from how the code lays out its values.
_UNSTEADY = {"seconds", "pid", "fingerprint", "access_token", "refresh_token", "passphrase"}


def answer(site, step):
    """In a step, <NAME> stands for the installation's folder or one of its secrets."""
    text = json.dumps(step).replace(FOLDER, str(site.folder))
    step = json.loads(re.sub(r"<(\w+)>", lambda name: site.secrets[name[1]], text))
    kind = next(iter(step))
    found = _KINDS[kind](site, step.pop(kind), **step)
    text = json.dumps(found).replace(str(site.folder), FOLDER)
    return json.loads(text, object_hook=lambda table: table | dict.fromkeys(table.keys() & _UNSTEADY, ANY))


def differences(old, new, place=""):
    """What `new` has lost or changed. It may have more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            if key in new:
                yield from differences(value, new[key], f"{place}.{key}")
            else:
                yield f"{place}.{key} is gone"
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for at, pair in enumerate(zip(old, new, strict=True)):
            yield from differences(*pair, f"{place}[{at}]")
    elif old != new or isinstance(old, bool) != isinstance(new, bool):
        yield f"{place} was {old!r:.300}, and is {new!r:.300}"


def assert_answers(site, recorded_steps):
    assert recorded_steps
    for step, expected in recorded_steps:
        found = list(differences(expected, answer(site, step)))
        assert not found, "\n".join([str(step), *found])


def key_paths(value, place=""):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield f"{place}.{key}"
            yield from key_paths(inner, f"{place}.{key}")
    elif isinstance(value, list):
        for inner in value:
            yield from key_paths(inner, f"{place}[]")


def _run(site, command, stdin="", without=()):
    """Run a command. `without` names keys to leave out at any depth, such as those that hold a sentence."""
    code, out, _ = site.run(command, stdin)
    if not (out and "json" in command):
        return {"exit": code, "body": None}
    body = json.loads(out, object_hook=lambda table: {k: v for k, v in table.items() if k not in without})
    return {"exit": code, "body": body}


def _held(site, kind):
    """Name the "sources" or the "targets" that are held."""
    status = json.loads(site.run("status --json")[1])
    return {"body": sorted(each["name"] for each in status[kind] if each["held"])}


def _replace(site, file, old, new):
    edit(site, file, old, new)
    return {}


def _target(site, what):
    """Show the target's "access", or the "writes" that it was sent since they were last shown."""
    return {"body": site.target.access() if what == "access" else site.target.take_writes()}


def _webhook(site, count):
    """Run the daemon until it has sent that many events. Only those of one subject keep their order."""
    events = send_events(site, count)
    return {"body": sorted(events, key=lambda event: event["source"] or event["target"])}


def _http(site, route, token="access", **request):
    method, path = route.split()
    headers = {}
    if path.startswith("/api/") and token:
        headers["authorization"] = f"Bearer {site.secrets[token]}"
    if path.startswith("/console/"):
        site.http.cookies.clear()
        signing_in = path == "/console/sign-in"
        headers = {} if signing_in else {"cookie": f"syncd_session={site.secrets['session']}"}
        if method == "POST":
            page = site.http.get(path if signing_in else "/console/users/new", headers=headers).text
            request["data"] = request.get("data", {}) | {"csrf": _field(page, "csrf")}
    if "auth" in request:
        request["auth"] = tuple(request["auth"])
    reply = site.http.request(method, path, headers=headers, **request)
    if reply.content and reply.headers.get("content-type") == "application/json":
        return {"status": reply.status_code, "body": reply.json()}
    fields = re.findall(r'<(?:input|select)\b[^>]* name="([^"]+)"', reply.text)  # of a page's forms
    return {"status": reply.status_code, "body": dict.fromkeys(fields)}


def _field(page, name):
    return re.search(rf'name="{name}" value="([^"]*)"', page)[1]


def _approve(site, through):
    """It takes the fingerprints that are shown just before."""
    holds = site.http.get("/api/v1/holds", headers={"authorization": f"Bearer {site.secrets['access']}"})
    shown = {hold["source"]: hold["fingerprint"] for hold in holds.json()["items"]}
    if through == "console":
        return _http(site, "POST /console/approve", data={f"hold:{k}": v for k, v in shown.items()})
    return _http(site, "POST /api/v1/approvals", json={"fingerprints": shown})


def _python(site, method, arguments):
    with syncd.open_store(site.config) as store:
        return {"body": getattr(store, method)(*arguments)}


def _sql(site, query):
    return {"body": site.rows(query)}


def _wait(site, seconds):
    site.now += seconds
    return {}


_KINDS = {
    "run": _run,
    "http": _http,
    "approve": _approve,
    "python": _python,
    "sql": _sql,
    "wait": _wait,
    "held": _held,
    "replace": _replace,
    "target": _target,
    "webhook": _webhook,
}
