"""A user who moves between the domains of a forest is one user, in whichever order the sources are read."""

from random import Random
from types import SimpleNamespace
from uuid import UUID

import pytest

from syncd.sync.risk import DEACTIVATION
from syncd_store import holds
from tests.company import Company
from tests.site import SUPER_USERS
from tests.syncd.cases.moving import move, sync_alone
from tests.syncd.daemon.conftest import start
from tests.syncd.daemon.running import until
from tests.syncd.sync.restrictions.hiding import hide
from tests.syncd.sync.restrictions.office import held
from tests.syncd.targets.conftest import make_scim_proxy

__all__ = ["make_scim_proxy", "start"]  # fixtures

RULES = """\
default_rank: 10
groups: {Mail: {min_rank: 10}, Wiki: {min_rank: 10}, Chat: {min_rank: 10}, Pay: {min_rank: 10}}
rules:
  - {name: everyone, grant: [Mail, Wiki, Chat]}
  - {name: barred, when: {member_of: barred}, deny: Wiki}
  - {name: admins, when: {member_of: admins}, rank: 1, grant: Standard CCM Super Users}
  - {name: contractors, when: {attribute: {employeeType: Contract}}, rank_cap: 7}
"""
ORDERS = {"together": (), "old first": ("emea", "root"), "new first": ("root", "emea")}


@pytest.fixture
def forest(sqlite_site, make_slapd):
    f = SimpleNamespace(root=make_slapd(), emea=make_slapd(base_dn="dc=emea,dc=corp,dc=example"))
    f.ann, f.eva, f.ezra = f.root.add_user("ann"), f.emea.add_user("eva"), f.emea.add_user("ezra")
    f.barred, f.admins = f.root.add_group("barred", [f.ann]), f.root.add_group("admins", [f.ann])
    f.site = sqlite_site.rules(RULES).source(f.root, "root").source(f.emea, "emea")
    f.site.sync()
    return f


def read_in(order, site):
    for source in ORDERS[order]:
        sync_alone(site, source)


@pytest.mark.parametrize("order", ORDERS)
def test_a_mover_keeps_her_history_her_edits_and_her_account(forest, make_scim_proxy, order):
    f, site, proxy = forest, forest.site, make_scim_proxy()
    (site.folder / "token").write_text(proxy.application.token)
    site.configure(
        targets={"app": {"kind": "scim", "url": proxy.url, "token_file": "token", "groups": ["Pay"]}}
    )
    site.run("grant", "eva", "Pay")
    site.run("deny", "eva", "Chat")
    f.root.add_member(f.barred, f.eva)  # and no server will correct that DN
    site.sync()
    account = proxy.application.users()["eva"]["id"]

    move(f.eva, f.emea, f.root, login="eva.root")
    read_in(order, site)
    site.sync()
    assert site.users().keys() == {"ann", "ezra", "eva.root"}
    assert site.users()["eva.root"]["source"] == "root"
    assert site.access()["eva.root"] == ("active", 10, ["Mail", "Pay"])
    assert {name: user["id"] for name, user in proxy.application.users().items()} == {"eva.root": account}
    assert proxy.application.members() == {"Pay": {"eva.root"}}
    history = [record for record in site.json("audit", "--user", "eva.root") if record["kind"] == "user"]
    assert [record["action"] for record in history].count("create") == 1
    assert any("moved from the source emea to root" in record["cause"] for record in history)
    with site.reading() as db:
        assert not holds.counted(db, "emea", DEACTIVATION, 0)


@pytest.mark.parametrize("order", ORDERS)
def test_a_whole_domain_that_moves_needs_no_approval(forest, order):
    f, site = forest, forest.site
    many = [f.emea.add_user(f"u{number}") for number in range(8)]
    site.configure(guard={"min_count": 2, "max_count": 4}).sync()
    before = site.access()
    for dn in many:
        move(dn, f.emea, f.root)
    read_in(order, site)
    site.sync()
    assert site.access() == before and site.problems() == []
    assert "deactivate" not in {record["action"] for record in site.json("audit")}


def test_a_deny_stays_while_one_domain_lists_the_new_name_and_the_other_has_the_old(forest):
    f, site = forest, forest.site
    f.root.add_member(f.barred, f.eva)
    site.sync()
    f.root.modify(f.barred, member=[f.ann, move(f.eva, f.emea, f.root)])
    sync_alone(site, "root")
    assert site.members("Wiki") == {"ezra"}
    assert "same id as eva of the source emea" in site.problems()[0][1]
    site.sync()
    assert site.members("Wiki") == {"ezra"} and site.problems() == []


@pytest.mark.parametrize("order", ORDERS)
def test_a_move_to_a_domain_that_hides_an_attribute_promotes_nobody(forest, order):
    f, site = forest, forest.site
    f.emea.modify(f.eva, employeeType="Contract")
    f.root.add_member(f.admins, f.eva)
    hide(f.root, "employeeType")
    site.sync()
    f.root.modify(f.admins, member=[f.ann, move(f.eva, f.emea, f.root, employeeType="Contract")])
    read_in(order, site)
    assert held(site, "--full") == [("attribute", ["eva"])]
    assert site.members(SUPER_USERS) == {"ann"}
    site.run("approve", "--yes")
    site.sync()
    assert site.members(SUPER_USERS) == {"ann", "eva"}


@pytest.fixture
def exports(sqlite_site, tmp_path):
    """Three domains as files. Only the first has groups, and the others each have a user who stays."""
    e = SimpleNamespace(site=sqlite_site, **{name: Company(tmp_path / f"{name}.ldif") for name in "abc"})

    def add(name, login, number, **attributes):
        attributes |= {"objectClass": "inetOrgPerson", "uid": login, "entryUUID": str(UUID(int=100 + number))}
        return getattr(e, name).add(f"uid={login},dc={name},dc=example", **attributes)

    e.add, e.barred = add, e.a.add_group("barred")
    e.a.add_group("admins")
    for number, name in enumerate("abc"):
        add(name, f"stays-{name}", number)
        sqlite_site.source(getattr(e, name), name)
    return e


@pytest.mark.parametrize("synced_between", [False, True])
def test_a_move_to_an_export_that_lacks_a_column_ends_no_disable(exports, synced_between):
    e, site = exports, exports.site
    ended = "  - {name: ended, when: {attribute: {endDate: {before: now}}}, disable: ended}\n"
    old = [e.add("b", "eva", 7, endDate="2020-01-01"), e.add("b", "ezra", 8)]
    site.rules(RULES + ended).sync()
    for dn in old:
        e.b.delete(dn)
    if synced_between:
        site.sync()
    e.add("c", "eva", 7)
    e.add("c", "ezra", 8)
    assert held(site) == [("attribute", ["eva"])]
    assert site.active() == {"stays-a", "stays-b", "stays-c", "ezra"}


def test_a_move_to_an_export_that_lacks_the_lock_enables_nobody(exports):
    e, site = exports, exports.site
    eva = e.add("b", "eva", 7, pwdAccountLockedTime="000001010000Z")
    site.rules(RULES).sync()
    e.b.delete(eva)
    e.add("c", "eva", 7)
    assert held(site) == [("account state", ["eva"])] and "eva" not in site.active()


def test_a_deny_stays_when_its_list_learns_of_a_move_long_before_both_domains(exports):
    e, site = exports, exports.site
    eva = e.add("b", "eva", 7)
    e.a.modify(e.barred, member=[eva])
    site.rules(RULES).sync()
    e.a.modify(e.barred, member=["uid=eva,dc=c,dc=example"])
    for edit in (None, None, lambda: e.add("c", "eva", 7), lambda: e.b.delete(eva)):
        if edit:
            edit()
        site.sync()
        assert "eva" not in site.members("Wiki")
    assert site.problems() == []
    e.a.modify(e.barred, member=["uid=stays-a,dc=a,dc=example"])
    site.sync()
    assert "eva" in site.members("Wiki")


def test_an_undone_move_is_made_again_after_a_resume(forest):
    f, site = forest, forest.site
    site.run("deny", "eva", "Chat")
    move(f.eva, f.emea, f.root, login="eva.root")
    site.sync()
    site.run("undo", "--yes")
    assert site.users()["eva"]["source"] == "emea"
    site.run("resume")
    site.sync()
    assert "eva" not in site.users() and site.access()["eva.root"] == ("active", 10, ["Mail", "Wiki"])


def test_the_daemon_reads_the_other_domain_before_it_takes_a_mover_for_a_leaver(forest, start):
    f, site = forest, forest.site
    site.source(f.root, "root", poll="1h", listen=False).source(f.emea, "emea", poll="50ms", sweep="50ms")
    f.emea.add_user("emil")
    f.root.add_user("rex")
    start(site)
    until(lambda: {"emil", "rex"} <= site.active())
    move(f.eva, f.emea, f.root)
    until(lambda: site.users()["eva"]["source"] == "root")
    f.emea.delete(f.ezra)
    until(lambda: "ezra" not in site.active())
    assert [r["subject"] for r in site.json("audit") if r["action"] == "deactivate"] == ["ezra"]


@pytest.mark.parametrize("same", ["DN", "id that is no GUID"])
def test_another_source_s_entry_does_not_keep_a_leaver_active(sqlite_site, company, tmp_path, same):
    other = Company(tmp_path / "other.ldif")
    company.add_user("ann", employeeNumber=1)
    company.add_user("bob", employeeNumber=2)
    company.add_group("barred")
    company.add_group("admins")
    settings = {} if same == "DN" else {"id_attribute": "employeeNumber"}
    sqlite_site.rules(RULES).source(company, **settings).sync()
    other.add_user("ann", ou="people" if same == "DN" else "elsewhere", employeeNumber=1)
    assert [entry["entryUUID"] for entry in other.entries.values()] == [
        entry["entryUUID"] for entry in list(company.entries.values())[:2]
    ]
    sqlite_site.source(other, "other", **settings).sync()
    company.delete(next(dn for dn in company.entries if dn.startswith("uid=ann")))
    sqlite_site.sync()
    assert "ann" not in sqlite_site.active()


def test_a_migration_in_waves_follows_a_copy_of_the_old_guid(sqlite_site, company, tmp_path):
    site, new_forest, guid = sqlite_site, Company(tmp_path / "new.ldif"), UUID(int=77).bytes_le
    ann = company.add_user("ann", entryUUID=None, objectGUID=guid)
    company.add_user("bob")
    company.add_group("barred")
    company.add_group("admins")
    site.rules(RULES).source(company, "old").sync()
    site.run("grant", "ann", "Pay")
    new_forest.add_user("a.smith", ou="staff", **{"mS-DS-ConsistencyGuid": guid})
    site.source(new_forest, "new", id_attribute="mS-DS-ConsistencyGuid").sync()
    assert site.users().keys() == {"ann", "bob"}
    company.delete(ann)
    site.sync()
    assert (site.users().keys(), site.members("Pay")) == ({"a.smith", "bob"}, {"a.smith"})


@pytest.mark.seeds(1)
def test_random_moves_lose_no_user_and_lift_no_deny(forest, seed):
    """The oracle is the test's own record of who is barred, and of what was set by hand."""
    f, site, random = forest, forest.site, Random(seed)
    site.configure(guard={"enabled": False})
    servers = {"root": f.root, "emea": f.emea}
    places = {"eva": ("emea", f.eva), "ezra": ("emea", f.ezra)}
    for login in ("rex", "rita"):
        places[login] = ("root", f.root.add_user(login))
    listed, granted, denied = {}, set(), set()  # `listed` has the DN by which barred lists each
    site.sync()
    for _ in range(8):
        barred_before = set(listed)
        for login in random.sample(sorted(places), 2):
            source, dn = places[login]
            event = random.choice(["move", "move", "move", "bar", "grant", "deny"])
            if event == "move":
                other = "emea" if source == "root" else "root"
                places[login] = (other, move(dn, servers[source], servers[other]))
                if login in listed and random.random() < 0.7:
                    listed[login] = places[login][1]
            elif event == "bar":
                listed = (
                    {k: v for k, v in listed.items() if k != login}
                    if login in listed
                    else listed | {login: dn}
                )
            elif event == "grant":
                site.run("grant", login, "Pay")
                granted.add(login)
            else:
                site.run("deny", login, "Chat")
                denied.add(login)
        f.root.modify(f.barred, member=[f.ann, *listed.values()])
        for source in random.sample(sorted(servers), random.randint(0, 2)):
            sync_alone(site, source)
            assert site.members("Wiki").isdisjoint(barred_before & listed.keys())
            assert site.members("Chat").isdisjoint(denied)
        site.sync()
        assert {login: user["source"] for login, user in site.users().items()} == {"ann": "root"} | {
            login: source for login, (source, _) in places.items()
        }
        assert site.members("Wiki") == places.keys() - listed.keys()
        assert (site.members("Pay"), site.members("Chat")) == (granted, {"ann", *places} - denied)
