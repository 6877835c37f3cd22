"""OpenLDAP's overlays, in the orders that administrators write them."""

import pytest


@pytest.mark.parametrize("order", ["before", "after"])
def test_slapd_survives_dynlist_on_either_side_of_syncprov(follower, make_slapd, order):
    slapd = make_slapd(dynlist=order)
    ann, bob = slapd.add_user("ann", title="Agent"), slapd.add_user("bob", title="Boss")
    url = f"ldap:///{slapd.base_dn}??sub?(title=%s)"
    helpdesk = slapd.add_group("helpdesk", objectClass="groupOfURLs", memberURL=url % "Agent")
    classes = ["groupOfNames", "labeledURIObject"]
    slapd.add_group("admins", [slapd.bind_dn], objectClass=classes, labeledURI=url % "Boss")
    assert '"feed":"sync"' in follower.source(slapd, attempts=1).follow().cursor
    assert follower.members("Help_Desk") == {"ann"}
    assert follower.members("Standard CCM Super Users") == {"bob"}

    slapd.modify(ann, title="Clerk")
    slapd.modify(helpdesk, memberURL=url % "Boss")
    follower.catch_up(sweep=False)
    assert follower.members("Help_Desk") == {"bob"}
    assert slapd.values(bob, "title") == [b"Boss"]
