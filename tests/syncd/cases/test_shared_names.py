"""A memberUid that fits several users grants to none of them, and restricts each."""

from random import Random

import pytest

from tests.servers.slapd import NO_MEMBER

RULES = """\
default_rank: 10
groups: {Wiki: {min_rank: 10}, Mail: {min_rank: 10}, Lab: {min_rank: 10}}
rules:
  - {name: everyone, grant: [Mail]}
  - {name: writers, when: {member_of: writers}, grant: [Wiki]}
"""
RESTRICTIONS = """\
  - {name: barred, when: {member_of: barred}, deny: [Mail]}
  - {name: lab, when: {member_of: lab}, grant: [Lab], deny: [Mail]}
"""
GROUPS = ("writers", "barred", "lab", "inner")
BOTH_LISTS = {"objectClass": ["groupOfNames", "extensibleObject"]}


def _groups(site):
    return {login: set(user["groups"]) for login, user in site.users().items() if user["status"] == "active"}


def test_a_namesake_who_is_skipped_for_a_login_clash_counts(site, slapd):
    ann = slapd.add_user("ann")
    writers = slapd.add_group("writers", [NO_MEMBER], memberUid="ann", **BOTH_LISTS)
    slapd.add_group("barred", [NO_MEMBER], memberUid="nobody", **BOTH_LISTS)
    slapd.add_group("lab", [NO_MEMBER], memberUid="ann", **BOTH_LISTS)
    site.rules(RULES + RESTRICTIONS).source(slapd).sync()
    assert _groups(site) == {"ann": {"Wiki", "Lab"}}

    second = slapd.add_user("ANN", ou="guests")
    assert "because another user has the same uid" in site.sync().out
    assert _groups(site) == {"ann": set()}
    reason = dict(site.problems())[writers]
    assert "fits 2 users" in reason and ann in reason and second in reason
    assert "the memberUid 'ann' fits more than one user" in site.run("explain", "ann").out

    slapd.add_member(writers, ann)
    site.sync()
    assert _groups(site) == {"ann": {"Wiki"}}

    slapd.rename(second, "anna")
    site.sync()
    assert _groups(site) == {"ann": {"Wiki", "Lab"}, "anna": {"Mail"}}
    assert writers not in dict(site.problems())


def _expected(uids, by_name, by_dn, restricting):
    """Work out everyone's groups from the directory's content alone. `inner` is within barred and writers."""
    found = {}
    for login, uid in uids.items():
        is_alone = [other.lower() for other in uids.values()].count(uid.lower()) == 1
        named = {group for group in GROUPS if uid.lower() in by_name[group]}
        sure = {group for group in GROUPS if login in by_dn[group]} | (named if is_alone else set())
        found[login] = set()
        if sure & {"writers", "inner"}:
            found[login].add("Wiki")
        if restricting and "lab" in sure:
            found[login].add("Lab")
        if not (restricting and (sure | named) & {"barred", "lab", "inner"}):
            found[login].add("Mail")
    return found


@pytest.mark.seeds(0)
def test_a_random_history_of_namesakes(site, slapd, seed):
    random = Random(seed)
    uids, dns, restricting = {}, {}, True
    by_name, by_dn = {group: set() for group in GROUPS}, {group: set() for group in GROUPS}
    inner = slapd.add_group("inner", [NO_MEMBER], **BOTH_LISTS)
    groups = {"inner": inner, "lab": slapd.add_group("lab", [NO_MEMBER], **BOTH_LISTS)}
    groups |= {name: slapd.add_group(name, [inner], **BOTH_LISTS) for name in ("writers", "barred")}
    people = slapd.add_ou("people")

    def join(login, uid):
        uids[login] = uid
        dns[login] = slapd.add(f"cn={login},{people}", objectClass="inetOrgPerson", sn="x", uid=uid)

    join("stays", "stays")
    site.configure(guard={"enabled": False}).source(slapd, login_attribute="cn")
    for step in range(25):
        for edit in range(random.randint(1, 3)):
            action, group = random.random(), random.choice(GROUPS)
            login = random.choice(sorted(uids))
            if action < 0.3:
                join(f"u{step}x{edit}", random.choice(["ann", "Ann", "ANN", "bob", "b_b", "c%"]))
            elif action < 0.5 and login != "stays":
                slapd.delete(dns[login])
                del uids[login]
            elif action < 0.8:
                by_name[group] ^= {random.choice(["ann", "bob", "b_b", "c%"])}
                slapd.modify(groups[group], memberUid=sorted(by_name[group]))
            elif action < 0.9:
                (slapd.remove_member if login in by_dn[group] else slapd.add_member)(
                    groups[group], dns[login]
                )
                by_dn[group] ^= {login}
            else:
                restricting = not restricting
        site.rules(RULES + (RESTRICTIONS if restricting else ""))
        site.sync(*(["--full"] if random.random() < 0.1 else []))
        assert _groups(site) == _expected(uids, by_name, by_dn, restricting), f"step {step}"

        folded = [uid.lower() for uid in uids.values()]
        in_rules = GROUPS if restricting else ("writers", "inner")
        shared = [groups[group] for group in in_rules for name in by_name[group] if folded.count(name) > 1]
        assert sorted(p["dn"] for p in site.json("problems") if p["kind"] == "shared name") == sorted(shared)
