"""A trim takes nothing away that a push needs."""

from tests.syncd.targets.conftest import make_scim_proxy, office, pauses

__all__ = ["make_scim_proxy", "office", "pauses"]


def test_a_user_who_was_removed_and_trimmed_since_the_last_push_is_deactivated(office, wait):
    office.hire("ann", "bob").sync()
    office.fire("ann")
    office.site.sync("--no-push")
    office.site.run("user", "delete", "ann")
    wait(0.01)
    office.site.run("store", "trim", "--before", "5s", "--yes")

    office.sync()

    assert {name: user["active"] for name, user in office.app.users().items()} == {"ann": False, "bob": True}


def test_a_newcomer_does_not_get_the_account_of_a_login_s_trimmed_holder(office, wait):
    office.hire("ann", groups=()).sync()
    office.fire("ann")
    office.sync()
    office.site.run("user", "delete", "ann")
    office.app.add_user("ann")
    wait(0.01)
    office.site.run("store", "trim", "--before", "5s", "--yes")

    [refusal] = office.hire("ann").sync()["refused"]

    assert "an earlier holder of the login" in refusal["reason"]
