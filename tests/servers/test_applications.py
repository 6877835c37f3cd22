"""Each real application starts empty, and what SCIM writes to it shows in its own data."""

import pytest

from tests.servers.applications.base import Account
from tests.servers.scim import SCHEMAS, Application

ANN = "ann@example.com"
KEPT = {
    "django_scim": {"first_name": "Ann", "last_name": "Lee"},
    "better_auth": {"first_name": "Ann", "last_name": "Lee", "display_name": "Annie"},
    "jackson": {"first_name": "Ann", "last_name": "Lee"},
    "open_webui": {"display_name": "Ann Lee"},  # on creation, it prefers `name` to `displayName`
}


@pytest.mark.parametrize("fixture", KEPT)
def test_its_own_data_shows_what_scim_wrote(request, fixture):
    application = request.getfixturevalue(fixture)
    assert (application.accounts(), application.members()) == ([], {})
    assert Application(application.url, "wrong").send("GET", "/Users")[0] == 401

    scim = Application(application.url, application.token)
    user = {
        "schemas": [f"{SCHEMAS}:User"],
        "userName": ANN,
        "active": True,
        "displayName": "Annie",
        "name": {"givenName": "Ann", "familyName": "Lee"},
        "emails": [{"value": ANN, "type": "work", "primary": True}],
    }
    ann = scim.call("POST", "/Users", user)["id"]
    scim.add_group("empty")
    staff = scim.add_group("staff")
    scim.patch(f"/Groups/{staff}", {"op": "add", "path": "members", "value": [{"value": ann}]})
    assert application.accounts() == [Account(ann, ANN, True, ANN, **KEPT[fixture])]
    assert application.members() == {"empty": set(), "staff": {ANN}}

    scim.patch(f"/Users/{ann}", {"op": "replace", "path": "active", "value": False})
    assert [account.active for account in application.accounts()] == [False]
