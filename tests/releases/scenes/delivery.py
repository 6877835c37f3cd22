"""A target with links and a hold, and webhook events that wait to be sent. It needs `site.target`."""

import shutil
from pathlib import Path

from tests.releases.daemon import leave_events_unsent
from tests.releases.edits import do, edit, remove


def live(site):
    shutil.copytree(Path(__file__).with_suffix(""), site.folder, dirs_exist_ok=True)
    target = site.target
    target.add_user("ben")  # is matched by name, so only the link says whose it is after a rename
    target.add_user("eli", active=False)  # may be an earlier holder's, so eli is refused
    do(site, "sync")
    remove(site, "corp.ldif", "uid=dan,")
    do(site, "sync")

    # Drift that passes the guard's limit, and a stranger.
    ids = {name: user["id"] for name, user in target.users().items()}
    target.add_members("Wiki Editors", [ids["cat"], ids["dan"], target.add_user("zed")])
    target.set("dan", "active", True)
    do(site, "push", code=3)

    # The source's hold ends while the webhook is down, so only the stored events can tell of it.
    edit(site, "corp.ldif", "member: uid=", "seeAlso: uid=")
    leave_events_unsent(site, 2)
    edit(site, "corp.ldif", "seeAlso: uid=", "member: uid=")
    site.now += 60
    leave_events_unsent(site, 3)
    target.save()


def _push(command):
    return {"run": f"{command} --json", "without": ["reason", "error", "problems"]}


_STATE = [{"held": "targets"}, {"target": "writes"}, {"target": "access"}]

STORIES = {
    "an unchanged push writes nothing, and the hold can then be approved": [
        *_STATE,
        {"run": "sync"},
        *_STATE,
        _push("push"),
        *_STATE,
        {"run": "approve --target wiki --yes"},
        *_STATE,
        _push("push"),
        *_STATE,
    ],
    "the hold can be approved with no push, and a link follows a rename": [
        {"run": "approve --target wiki --yes"},
        *_STATE,
        {"replace": "corp.ldif", "old": "uid: ben", "new": "uid: benjamin"},
        {"run": "sync"},
        *_STATE,
    ],
    "the unsent events are sent": [{"webhook": 3}, *_STATE],
}
