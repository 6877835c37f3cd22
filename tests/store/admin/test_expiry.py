import time

import pytest

from syncd_store.admin import accounts, grants
from syncd_store.admin.support import create_support
from syncd_store.auth import credentials
from syncd_store.errors import Refused
from tests.site import END_USERS, USER_PAGES
from tests.store.admin.office import OPERATOR, acting, check_views, days_ago, everyone, password_hash

READ_ONLY = "Standard CCM Read Only"


def support(store, login, days=1):
    return create_support(store, "os:root", login, days, [READ_ONLY], None)


def test_a_grant_ends_with_no_writer(site, store):
    accounts.set_rank(store, OPERATOR, "di", 5)
    with days_ago(1):
        assert "Help_Desk" in grants.grant(store, OPERATOR, "di", "Help_Desk", seconds=60).access.groups
        grants.grant(store, OPERATOR, "di", END_USERS, seconds=60)
    assert everyone(store)["di"].access.groups == (END_USERS,)
    check_views(store)
    site.run("can", "di", "update", *USER_PAGES, code=1)
    with pytest.raises(Refused, match="needs update"):
        accounts.disable(store, acting("di"), "cy")


def test_a_support_account_ends_with_no_writer_and_makes_way(store):
    with days_ago(2):
        ended, old_passphrase = support(store, "tac")
    assert ended.active
    assert not everyone(store)["tac"].active
    check_views(store)
    with pytest.raises(Refused, match="expired"):
        accounts.enable(store, OPERATOR, "tac")
    user, passphrase = support(store, "tac", days=30)
    assert user.id != ended.id
    assert round((user.manual.until - time.time()) / 86400) == 30
    assert credentials.matches(password_hash(store, "tac"), passphrase)
    assert passphrase != old_passphrase


def test_one_support_account_is_enabled_at_a_time(store):
    support(store, "one")
    with pytest.raises(Refused, match="one is enabled"):
        support(store, "two")
    accounts.disable(store, OPERATOR, "one")
    support(store, "two")
    with pytest.raises(Refused, match="two is enabled"):
        support(store, "one")
