"""ldaptor as itself, and standing in for servers that cannot run here."""

from tests.site import SUPER_USERS


def findings(site, code):
    return {c["check"]: (c["status"], c["message"]) for c in site.json("doctor", code=code)["checks"]}


def test_ldaptor_is_synced_and_doctor_claims_only_what_it_saw(sqlite_site, make_ldaptor):
    server = make_ldaptor()
    ann, bob, cat = (server.add_user(login) for login in ("ann", "bob", "cat"))
    helpdesk = server.add_group("helpdesk", [ann])
    site = sqlite_site.configure(guard={"enabled": False}).source(server, id_attribute="uid")
    status, message = findings(site, 0)["state"]
    assert status == "warning" and "no schema" in message and "can read" not in message

    assert "every sync reads everything" in "".join(site.json("sync")["warnings"])
    assert (site.active(), site.members("Help_Desk")) == ({"ann", "bob", "cat"}, {"ann"})
    server.modify(helpdesk, member=bob)
    server.modify(ann, **{"ak-active": "FALSE"})
    server.admin.delete(cat)
    assert "every sync reads everything" not in "".join(site.json("sync")["warnings"])
    assert site.active() == site.members("Help_Desk") == {"bob"}
    assert findings(site, 0)["state"] == ("ok", "the account can read ak-active")


def domain(server, **attributes):
    """Two administrators. `attributes` are those that only a domain controller's own port shows."""
    dns = []
    for login in ("ann", "bob"):
        own = {name: values[login] for name, values in attributes.items()}
        windows = {"objectClass": "user", "sAMAccountName": login, "userAccountControl": 512}
        dns.append(server.add_user(login, objectGUID=f"id-{login}", **windows | own))
    server.add_group("admins", dns, objectGUID="id-admins")
    return server


def test_a_global_catalog_is_named_and_lifts_nothing(sqlite_site, make_ldaptor):
    controller = domain(
        make_ldaptor(),
        accountExpires={"ann": 130000000000000000, "bob": 0},
        employeeType={"ann": None, "bob": "Contract"},
    )
    catalog = domain(make_ldaptor(port=3268))
    refused = sqlite_site.source(catalog, kind="active-directory").sync(code=4)
    assert "no user shows accountExpires" in refused.out + refused.err and not sqlite_site.users()
    site = sqlite_site.source(controller, kind="active-directory")
    assert "Global Catalog" not in "".join(site.json("sync")["warnings"])
    before = site.access()
    assert (site.active(), site.members(SUPER_USERS)) == ({"bob"}, set())

    site.source(catalog, kind="active-directory")
    for _ in range(2):
        assert "is a Global Catalog" in "".join(site.json("sync", code=3)["warnings"])
        assert site.access() == before
    found = findings(site, 1)
    assert found["port"][0] == "warning"
    assert found["state"][1].startswith("accountExpires is hidden") and "Global Catalog" in found["state"][1]


def test_glauth_s_account_status_disables_and_its_shadow_expire_proves_nothing(sqlite_site, make_ldaptor):
    server = make_ldaptor()
    account = {"objectClass": ["posixAccount", "shadowAccount"], "shadowExpire": -1}
    ann, bob = (server.add_user(login, **account) for login in ("ann", "bob"))
    site = sqlite_site.source(server, id_attribute="uid")
    server.modify(ann, accountStatus="Gold")  # from a schema of somebody's own
    status, message = findings(site, 0)["state"]
    assert status == "warning" and "users show shadowExpire, accountStatus, but" in message
    site.sync()
    assert site.active() == {"ann", "bob"}

    server.modify(ann, accountStatus="active")
    assert findings(site, 0)["state"] == ("ok", "the account can read shadowExpire, accountStatus")
    server.modify(bob, accountStatus="inactive")
    site.sync()
    assert site.active() == {"ann"} and "(accountStatus)" in site.users()["bob"]["reason"]

    server.modify(ann, accountStatus=None)
    server.modify(bob, accountStatus=None, shadowExpire=1)  # as `usermod --expiredate 1` disables
    assert findings(site, 0)["state"] == ("ok", "the account can read shadowExpire")
