"""Starter rules for one directory. A name is no proof of trust, so whatever rests on a guess is left off."""

import re
from pathlib import Path

import syncd_mappings
from syncd.directory.model.records import GroupEntry
from syncd.setup.probe import Probe
from syncd.setup.quoting import visible_dn, yaml_dn
from syncd_mappings.dn import DnError, first_value, normalize
from syncd_mappings.yaml_values import MAX_VALUE

_STARTER = Path(syncd_mappings.__file__).with_name("starter")
# By file, the likeliest names first.
_LIKELY = {
    "admins": (r"(cucm|ccm|voice|telephony|syncd).?admin", "^(domain )?admins$", r"admin(s|istrators)?\b"),
    "helpdesk": ("(help|service).?desk", "support"),
    "auditors": (r"(?<![a-z])audit(s|ors?|ing)?(?![a-z])", "compliance"),
    "contractors": ("contractor", r"\b(externals?|temps?|vendors?)\b"),
}
# These rest on a guess, so every line of them is written as a comment.
SWITCHED_OFF = {f"{purpose}.yaml" for purpose in _LIKELY}
_CONTRACTORS = """\
rules:
  - name: contractors
    when: {member_of: 'cn=contractors,ou=groups,dc=corp,dc=example'}
    rank_cap: 7                        # limits the rank that any other rule gives
    deny: [Standard CCM Super Users]   # beats every grant, manual ones too

tests:
  - name: a contractor among the admins is no super user
    user:
      member_of:
        - 'cn=contractors,ou=groups,dc=corp,dc=example'
        - 'cn=admins,ou=groups,dc=corp,dc=example'
    expect: {groups: [Standard CCM End Users]}
"""
_SAMPLE_DN = re.compile(r"'cn=(\w+),ou=groups,dc=corp,dc=example'")
_TEAM = """\
# A directory group, mirrored as an access control group. It has no roles, so it allows nothing
# until you give it some: `syncd roles` lists them. Copy this file for each team.

groups:
  '{name}': {{min_rank: 10, roles: []}}

rules:
  - name: '{name}'
    # Members of groups nested in this one count too.
    when: {{member_of: {dn}}}
    grant: ['{name}']

tests:
  - name: a member of the directory group is in the access control group
    user:
      member_of: [{dn}]
    expect: {{rank: 10, groups: ['{name}', Standard CCM End Users]}}
"""


def suggestions(found: Probe) -> dict[str, GroupEntry]:
    """Pick the group that each file is written for, where the directory has a likely one."""
    by_size = sorted(found.groups, key=lambda pair: (-pair[1], pair[0].key))
    left = [group for group, _ in by_size if _can_be_named(group)]
    chosen = {}
    for purpose, patterns in _LIKELY.items():
        likely = (group for pattern in patterns for group in left if re.search(pattern, _name(group)))
        if group := next(likely, None):
            chosen[purpose] = group
            left.remove(group)
    if left:
        chosen["team"] = left[0]  # the largest of the rest
    return chosen


def starter_rules(found: Probe) -> dict[str, str]:
    """Return the text of each rule file, by its name."""
    chosen = suggestions(found)
    dns = {purpose: f"cn={purpose},{found.base_dn}" for purpose in _LIKELY}
    dns |= {purpose: group.dn for purpose, group in chosen.items()}
    files = {name: (_STARTER / name).read_text("utf-8") for name in ("ranks.yaml", "everyone.yaml")}
    if team := chosen.get("team"):
        name = "Members of " + re.sub(r"[^\w .-]", "_", _name(team))[:60]
        files["team.yaml"] = _TEAM.format(name=name.strip(), dn=yaml_dn(team.dn))
    for purpose in _LIKELY:
        file = f"{purpose}.yaml"
        sample = _CONTRACTORS if purpose == "contractors" else (_STARTER / file).read_text("utf-8")
        text = _SAMPLE_DN.sub(lambda match: yaml_dn(dns[match[1]]), sample)
        files[file] = _switched_off(text, guessed=purpose in chosen)
    return files


def _switched_off(text: str, *, guessed: bool) -> str:
    why = (
        "The group below was picked by its name alone, so check who is in it."
        if guessed
        else "No group had a likely name, so put a real one in the place of the made-up one."
    )
    return (
        f"# This file is switched off. {why}\n"
        "# To switch it on, take the first # off every line below the blank one, then run `syncd plan`.\n\n"
    ) + "".join(f"#{line}\n" for line in text.splitlines())


def _name(group: GroupEntry) -> str:
    return first_value(group.key)


def _can_be_named(group: GroupEntry) -> bool:
    """Tell whether a rule file can hold this group's DN, and read it back as the same group."""
    dn = visible_dn(group.dn)
    try:
        return len(dn) <= MAX_VALUE and normalize(dn.strip(" ")) == group.key
    except DnError:
        return False
