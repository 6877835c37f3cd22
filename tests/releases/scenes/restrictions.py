"""Denies, and a standing hold for each kind of thing that can vanish. Each source is named after its kind."""

import shutil
from pathlib import Path

from tests.releases.edits import do, edit, remove

SOURCES = ("attribute", "state", "primary-group", "members", "group-number", "member", "names")


def live(site):
    shutil.copytree(Path(__file__).with_suffix(""), site.folder, dirs_exist_ok=True)
    do(site, "sync")
    do(site, "deny art Wiki --reason 'under review'")
    do(site, "deny sid Wiki --for 8h")
    do(site, "deny amy Wiki")  # beside a rule's deny that is in doubt
    do(site, "deny pip Wiki")
    do(site, "deny pip Wiki --lift")

    # No modifyTimestamp changes, so nothing shows that these were edits.
    edit(site, "attribute.ldif", "\nemployeeType: Contract", "")  # abe keeps another value
    edit(site, "state.ldif", "\npwdAccountLockedTime: 000001010000Z", "")
    edit(site, "state.ldif", "\npwdEndTime: 20000101000000Z", "")
    edit(site, "primary-group.ldif", "uid: pam\ngidNumber: 501", "uid: pam")
    for login in ("max", "mia"):
        edit(site, "members.ldif", f"\nmember: uid={login},ou=people,dc=corp,dc=example", "")
    edit(site, "group-number.ldif", "cn: guests\ngidNumber: 502", "cn: guests")
    edit(site, "member.ldif", "dn: uid=lea,ou=people", "dn: uid=lea,ou=moved")  # vendors lists the old DN
    remove(site, "member.ldif", "cn=agency,")  # and this group, which is nested in it
    edit(site, "names.ldif", "visitors", "callers")
    edit(site, "names.ldif", "outside", "external")
    remove(site, "names.ldif", "cn=trainees,")
    do(site, "sync", code=3)
    do(site, "approve --yes --source attribute --user ava")


_ACCESS = [
    {"sql": "SELECT login, rank, status FROM syncd_users ORDER BY id"},
    {
        "sql": "SELECT u.login, m.group_name FROM syncd_memberships m "
        "JOIN syncd_users u ON u.id = m.user_id ORDER BY u.id, m.group_name"
    },
]
_STATE = [{"held": "sources"}, *_ACCESS]

# They record who has access and what is held, and none of the words in which a hold is explained.
STORIES = {
    "a sync lifts nothing, and each hold can then be approved": [
        *_STATE,
        {"run": "sync"},
        *_STATE,
        {"run": "sync --full --recheck"},
        *_STATE,
        *(step for name in SOURCES for step in [{"run": f"approve --yes --source {name}"}, *_STATE]),
        {"run": "sync --full --recheck"},
        *_STATE,
    ],
    "the holds can be approved with no sync": [{"run": "approve --yes --offline"}, *_STATE],
    "an old approval can be undone, and denies end": [
        {"run": "undo --yes"},
        {"run": "resume"},
        {"run": "sync"},
        *_STATE,
        {"run": "grants --json"},
        {"run": "deny art Wiki --lift"},
        {"wait": 86400},
        *({"python": "members", "arguments": [group]} for group in ("Wiki", "Payroll")),
    ],
}
