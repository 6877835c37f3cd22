"""A few people under each kind of restriction."""

from types import SimpleNamespace

from tests.site import END_USERS, SUPER_USERS

RULES = """\
default_rank: 10
groups:
  Standard CCM End Users: {{min_rank: 10}}
  Wiki: {{min_rank: 10}}
rules:
  - name: everyone
    grant: [Standard CCM End Users, Wiki]
  - name: admins
    when: {{member_of: admins}}
    rank: 1
    grant: [Standard CCM Super Users]
  - name: contractors
    when: {{attribute: {{employeeType: Contract}}}}
    rank_cap: 7
  - name: agency
    when: {{under: 'ou=agency,ou=external,{base}'}}
    rank_cap: 8
  - name: barred
    when: {{member_of: 'cn=barred,ou=groups,{base}'}}
    deny: [Wiki]
"""
ADMIN = ("active", 1, [END_USERS, SUPER_USERS, "Wiki"])
PLAIN = ("active", 10, [END_USERS, "Wiki"])
BARRED = ("active", 10, [END_USERS])


def capped(rank):
    return "active", rank, [END_USERS, "Wiki"]


def staff(site, server):
    """cora and cleo are contractors, and abe is from the agency: all three are in admins, and capped."""
    o = SimpleNamespace(site=site, server=server, rules=RULES.format(base=server.base_dn))
    o.external = server.add_ou("external")
    o.agency = server.add_ou("agency", o.external)
    o.people, o.branch, o.teams = (server.add_ou(name) for name in ("people", "branch", "teams"))
    o.sam = server.add_user("sam", employeeType="Staff")
    o.cora = server.add_user("cora", employeeType="Contract")
    o.cleo = server.add_user("cleo", ou=o.branch, employeeType="Contract")
    o.abe = server.add_user("abe", ou=o.agency)
    o.bea, o.ned, o.lou = (server.add_user(login) for login in ("bea", "ned", "lou"))
    server.disable(o.lou)
    o.admins = server.add_group("admins", [o.sam, o.cora, o.cleo, o.abe])
    o.nested = server.add_group("nested", [o.ned], ou=o.teams)
    o.barred = server.add_group("barred", [o.bea, o.nested])
    site.rules(o.rules).source(server).sync()
    o.before = site.access()
    assert o.before == {
        "sam": ADMIN,
        **dict.fromkeys(("cora", "cleo"), capped(7)),
        "abe": capped(8),
        **dict.fromkeys(("bea", "ned"), BARRED),
        "lou": ("inactive", 10, []),
    }
    return o


def held(site, *arguments):
    """Sync, and return what `status` says has vanished: for each, what it is and for whom."""
    site.sync(*arguments, code=3)
    (hold,) = (source["held"] for source in site.json("status")["sources"] if source["held"])
    assert site.json("sync", code=3)["run"] is None  # and the next sync finds the same
    return [(each["what"], each["logins"]) for each in hold["vanished"]]
