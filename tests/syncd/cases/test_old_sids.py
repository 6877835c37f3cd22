"""A group that lists an old SID has the user or group whose sIDHistory holds it as a member."""

from uuid import UUID

import pytest

from tests.company import BASE, Company
from tests.syncd.sync.restrictions.hiding import hide, reveal

RULES = """\
default_rank: 10
groups: {Wiki: {min_rank: 10}, Mail: {min_rank: 10}}
rules:
  - {name: everyone, grant: [Mail]}
  - {name: writers, when: {member_of: writers}, grant: [Wiki]}
  - {name: barred, when: {member_of: barred}, deny: [Mail]}
"""
DOMAIN_LOCAL = -2147483644
OLD, NEW = "S-1-5-21-7-8-9", "S-1-5-21-4-5-6"


def test_old_sids_on_a_domain_controller(site, samba_ou):
    ann, bob, _ = (samba_ou.add_user(login) for login in ("ann", "bob", "cy"))
    temps = samba_ou.add_group("temps", [bob])
    samba_ou.add_group("barred", [f"<SID={OLD}-1101>", f"<SID={OLD}-1102>"], groupType=DOMAIN_LOCAL)
    samba_ou.add_group("writers", [f"<SID={OLD}-1103>"], groupType=DOMAIN_LOCAL)
    site.rules(RULES).source(samba_ou).sync()
    samba_ou.set_old_sids({ann: [f"{OLD}-1101", f"{OLD}-1103"], temps: [f"{OLD}-1102"]})
    site.sync()
    assert (site.members("Mail"), site.members("Wiki"), site.problems()) == ({"cy"}, {"ann"}, [])

    hide(samba_ou, "sIDHistory")
    samba_ou.deny_reader(temps, "sIDHistory")
    samba_ou.add_user("dee")
    assert "sIDHistory" in site.sync("--full", code=3).out
    assert site.members("Mail") == {"cy"}
    reveal(samba_ou, samba_ou.base_dn)
    site.sync()
    assert site.members("Mail") == {"cy", "dee"}

    samba_ou.set_old_sids({ann: [], temps: []})
    site.sync()
    assert (site.members("Mail"), site.members("Wiki")) == ({"ann", "bob", "cy", "dee"}, set())


class Domain(Company):
    """This is an export of Active Directory, whose entries all keep their stamps."""

    def user(self, login, sid, **more):
        more |= {"sAMAccountName": login, "userAccountControl": "512", "objectGUID": login}
        return self.add(f"cn={login},{BASE}", objectClass="user", objectSid=sid, uSNChanged="7", **more)

    def group(self, name, sid, members, **more):
        more |= {"member": members, "objectGUID": sid}
        return self.add(f"cn={name},{BASE}", objectClass="group", objectSid=sid, uSNChanged="7", **more)


@pytest.mark.parametrize("lost_by", ["user", "group"])
def test_old_sids_across_sources_and_a_column_that_goes_missing(site, tmp_path, lost_by):
    old, new, resources = (Domain(tmp_path / f"{name}.ldif") for name in ("old", "new", "resources"))
    old.group("temps", f"{OLD}-2", [old.user("olga", f"{OLD}-3")])
    ann = new.user("ann", f"{NEW}-1", sIDHistory=f"{OLD}-1")
    copy = new.group("moved", f"{NEW}-2", [new.user("bob", f"{NEW}-3")], sIDHistory=f"{OLD}-2")
    resources.user("cy", "S-1-5-21-1-1-1-1")
    foreign = [f"cn={OLD}-{rid},cn=ForeignSecurityPrincipals,{BASE}" for rid in (1, 2)]
    resources.group("barred", "S-1-5-21-1-1-1-2", foreign)
    resources.group("writers", "S-1-5-21-1-1-1-3", foreign[:1])
    site.rules(RULES).source(old, "old").source(new, "new").source(resources, "resources").sync()
    assert (site.members("Mail"), site.members("Wiki")) == ({"cy"}, {"ann"})

    new.modify(ann if lost_by == "user" else copy, sIDHistory=None)
    for _ in range(2):
        assert "sIDHistory" in site.sync(code=3).out
        assert site.members("Mail") == {"cy"}
    site.run("approve", "--yes")
    site.sync()
    assert site.members("Mail") == {"cy", "ann" if lost_by == "user" else "bob"}


@pytest.mark.parametrize("history", [f"{OLD}-1", None], ids=["shown", "hidden"])
def test_a_deny_by_sid_follows_a_user_to_another_domain(sqlite_site, tmp_path, history):
    site, guid = sqlite_site, UUID(int=77).bytes_le
    old, new = (Domain(tmp_path / f"{name}.ldif") for name in ("old", "new"))
    ann = old.modify(old.user("ann", f"{OLD}-1"), objectGUID=guid)
    old.user("olga", f"{OLD}-3")
    new.user("cy", f"{NEW}-3")
    new.group("barred", f"{NEW}-4", [f"cn={OLD}-1,cn=ForeignSecurityPrincipals,{BASE}"])
    new.group("writers", f"{NEW}-5", [])
    site.rules(RULES).source(old, "old").source(new, "new").sync()
    old.delete(ann)
    new.modify(new.user("anna", f"{NEW}-1", sIDHistory=history), objectGUID=guid)
    for _ in range(2):
        site.sync()
        assert (site.users().keys(), site.members("Mail")) == ({"anna", "olga", "cy"}, {"olga", "cy"})
