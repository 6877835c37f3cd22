"""A plan made while another source's users cannot be evaluated, as each of the daemon's threads does."""

from tests.site import RULES


def test_an_old_grant_does_not_open_a_redefined_group(site, people, make_slapd):
    other = make_slapd()
    other.add_group("temps", [other.add_user("di", employeeType="Contract"), other.add_user("eve")])
    rules = RULES + "  - name: temps\n    when: {member_of: temps}\n    grant: [Help_Desk]\n"
    site.source(people).source(other, "branch", attempts=1).rules(rules).sync()
    assert site.members("Help_Desk") == {"ann"}

    # The group now admits every rank, and a new attribute decides who gets it. The branch cannot be asked.
    rules = rules.replace("min_rank: 5", "min_rank: 10").replace(
        "temps}", "temps, attribute: {roomNumber: 1}}"
    )
    other.modify(f"uid=eve,ou=people,{other.base_dn}", roomNumber="1")
    other.stop()
    site.rules(rules).sync(code=4)
    assert site.json("groups", "Help_Desk")[0]["min_rank"] == 10
    assert site.members("Help_Desk") == {"ann"}
    assert site.users()["di"]["groups"] == ["Standard CCM End Users"]
    other.start()
    site.sync()
    assert site.members("Help_Desk") == {"ann", "eve"}
