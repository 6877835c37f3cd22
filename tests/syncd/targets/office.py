"""A small company, a site that syncs it, and a SCIM application behind a proxy."""

import json

from tests.company import BASE, Company


def dn(login):
    return f"uid={login},ou=people,{BASE}"


class Office:
    """Each value of a user's `businessCategory` names a group: the key of an item of `groups`."""

    def __init__(self, site, proxy):
        self.site, self.proxy, self.app = site, proxy, proxy.application
        self.company = Company(site.folder / "company.ldif")
        self.company.add_user("boss")  # who is in no listed group
        self.groups = {"wiki": ("Wiki", None), "chat": ("App Chat", None), "other": ("Unlisted", None)}
        (site.folder / "wiki-token").write_text(self.app.token + "\n")
        site.source(self.company).configure(guard={"enabled": False})
        self.target = {
            "kind": "scim",
            "url": proxy.url,
            "token_file": "wiki-token",
            "groups": ["Wiki", "App *"],
        }
        self.configure().write_rules()

    def configure(self, **keys):
        self.target |= keys
        self.site.configure(targets={"wiki": self.target})
        return self

    def write_rules(self):
        groups = {
            name: {"min_rank": 10} | ({"renamed_from": former} if former else {})
            for name, former in self.groups.values()
        }
        rules = [
            {"name": key, "when": {"attribute": {"businessCategory": key}}, "grant": [name]}
            for key, (name, _) in self.groups.items()
        ]
        self.site.rules(json.dumps({"default_rank": 10, "groups": groups, "rules": rules}))

    def rename_group(self, key, name):
        self.groups[key] = (name, self.groups[key][0])
        self.write_rules()

    def hire(self, *logins, groups=("wiki",), **attributes):
        for login in logins:
            self.company.add_user(login, businessCategory=list(groups), **attributes)
        return self

    def edit(self, login, **attributes):
        self.company.modify(dn(login), **attributes)

    def rename(self, old, new, **attributes):
        self.company.relocate(dn(old), dn(new), uid=new, **attributes)

    def disable(self, login):
        self.company.disable(dn(login))

    def fire(self, login):
        return self.company.delete(dn(login))

    def run(self, *arguments, code=0):
        """The target's part of the result. The proxy then has only this command's requests."""
        self.proxy.requests.clear()
        return self.site.json(*arguments, code=code)["targets"][0]

    def sync(self, code=0):
        return self.run("sync", code=code)

    def push(self, code=0):
        return self.run("push", code=code)

    def ids(self):
        return {name: user["id"] for name, user in self.app.users().items()}

    def assert_settled(self):
        result = self.push()
        left = [*result["changes"], *result["refused"], *result["problems"], *self.proxy.writes]
        assert not left, left


def changes(result):
    return [" ".join(filter(None, (c["action"], c["name"], c["group"]))) for c in result["changes"]]


def refused(result):
    return {each["login"]: each["reason"] for each in result["refused"]}
