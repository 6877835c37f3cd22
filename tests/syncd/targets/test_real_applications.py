"""One life of a company, pushed to applications that others wrote, and judged in their own data."""

import shutil
from contextlib import closing

import pytest

from tests.servers.scim import Application
from tests.servers.scim_proxy import ScimProxy
from tests.site import Site
from tests.syncd.targets.office import Office, dn, refused

# What `target test` must print. The manual's table has the same.
SETTINGS = {
    "django_scim": {
        "fields": ["first_name", "last_name", "email"],
        "initial_fields": ["display_name"],
        "clear_fields": "empty",
        "remove_members": "list",
        "rename_groups": "put",
    },
    "better_auth": {},
    "jackson": {
        "fields": ["first_name", "last_name", "display_name", "email", "phone", "mobile", "title"],
        "initial_fields": ["department"],
        "update_email": "work",
    },
    "open_webui": {
        "user_name": "email",
        "fields": ["display_name", "email"],
        "initial_fields": ["first_name", "last_name"],
        "required_fields": ["display_name"],
        "update_email": "primary",
    },
}


class Life:
    def __init__(self, folder, store_url, application):
        self.application = application
        self.proxy = ScimProxy(Application(application.url, application.token))
        self.office = Office(Site(folder, store_url), self.proxy)
        self.ids = {}  # by entry id: an account never changes hands

    def close(self):
        self.proxy.close()

    def hire(self, login, groups=("wiki",), **more):
        names = {"givenName": login.title(), "sn": "Lee", "displayName": f"{login.title()} Lee"}
        self.office.hire(login, groups=groups, **names | {"mail": mail(login), "title": "Clerk"} | more)

    def step(self):
        """Sync and then compare. Nothing may be refused or held, and the application must equal the store."""
        for result in (self.office.sync(), self.office.push()):
            assert not (result["refused"] or result["refused_details"] or result["problems"]), result
        assert result["changes"] == []
        assert [write for write in self.proxy.writes if write.path.startswith("/Users")] == []
        self.office.site.run("status", "--check")
        self.check()

    def check(self, *, details=True):
        listed = [name for key, (name, _) in self.office.groups.items() if key != "other"]
        wanted = [user for user in self.office.site.users().values() if set(user["groups"]) & set(listed)]
        active = {account.email: account for account in self.application.accounts() if account.active}
        assert active.keys() == {user["attributes"]["email"] for user in wanted}
        members = {name: set() for name in listed}
        for user in wanted:
            fields, account = user["attributes"], active[user["attributes"]["email"]]
            entry_id = self.office.company.entries[user["dn"]]["entryUUID"]
            assert self.ids.setdefault(entry_id, account.id) == account.id
            assert account.name in (user["login"], fields["email"])
            for field in self.office.target.get("fields", ("first_name", "last_name")) if details else ():
                kept = getattr(account, field, None)
                if kept is not None and (field in fields or field != "display_name"):
                    assert kept == fields.get(field, ""), field
            for group in set(user["groups"]) & set(listed):
                members[group].add(account.name)
        assert len(set(self.ids.values())) == len(self.ids)
        assert self.application.members() == members


def mail(login):
    return f"{login}@corp.example"


@pytest.fixture(params=list(SETTINGS))
def life(request, tmp_path, sqlite_template):
    url = f"sqlite:///{shutil.copy(sqlite_template, tmp_path)}"
    with closing(Life(tmp_path / "site", url, request.getfixturevalue(request.param))) as life:
        life.name = request.param
        yield life


def test_a_life_is_right_with_the_settings_that_the_trial_prints(life):
    office, application = life.office, life.application
    trial = office.site.json("target", "test", "wiki", "--yes")
    assert trial["settings"] == SETTINGS[life.name]
    assert application.accounts() == [] and application.members() == {}
    office.configure(**trial["settings"])

    for login in ("ann", "bob", "cy", "max"):
        life.hire(login, groups=["wiki", "chat"] if login < "c" else ["wiki"])
    life.step()
    life.hire("di", displayName=None)
    office.edit("cy", businessCategory=["chat"])
    office.disable("ann")
    life.step()

    office.edit("ann", pwdAccountLockedTime=None, title="Chief", businessCategory=["chat"])
    office.edit("bob", sn="Ng", displayName="Bob Ng", mail=mail("bob.ng"))
    life.step()
    office.rename("cy", "cyrus", mail=mail("cyrus"))
    office.edit("bob", givenName=None)
    life.step()

    office.fire("max")
    life.step()
    life.hire("max", groups=["chat"])
    if any(finding["check"] == "reuse" for finding in trial["findings"]):
        assert life.name == "jackson"  # which goes on finding an account by its first address
        assert refused(office.sync()) == {"max": "create: HTTP 409: User already exists"}
        office.edit("max", mail=mail("max.lee"))
    life.step()
    assert len(application.accounts()) == 6

    office.rename_group("wiki", "Handbook")
    newcomers = 55 if life.name == "jackson" else 22  # more than a page, or than are looked up one by one
    for number in range(newcomers):
        life.hire(f"new{number}")
    life.step()
    office.company.delete(dn("new21"))
    life.step()


def test_the_defaults_harm_no_account_and_report_what_is_left(life):
    office, application = life.office, life.application
    for login in ("ann", "bob"):
        life.hire(login, groups=["wiki", "chat"])
    office.sync()
    office.rename("bob", "rob")
    office.edit("ann", title="Chief")
    office.sync()
    assert office.push()["changes"] == []
    life.check(details=False)

    office.disable("ann")
    result = office.sync(code=None)
    assert [account.email for account in application.accounts() if account.active] == [mail("bob")]
    is_left_in_a_group = any(len(members) > 1 for members in application.members().values())
    assert bool(result["refused"]) == is_left_in_a_group == (life.name == "django_scim")
