import pytest
from msgspec.structs import replace

from syncd_store.admin.rights import rights_over
from syncd_store.errors import Forbidden
from syncd_store.model.catalogue import ADMINISTRATION, USER_PAGES, Advanced, Group, Role, standard_catalogue
from syncd_store.model.user import Access, Ruling, User

ACTOR = User(1, "bob", Ruling(5), Access(5, ("Desk",)))
OTHER = User(2, "di", Ruling(10), Access(10))


def role(level="update", whom="end_users", **block):
    advanced = {whom: Advanced(**block)} if block else {}
    return Role({ADMINISTRATION: {USER_PAGES[whom]: level}}, advanced=advanced)


def allowed(*roles, right, over=OTHER, overlap="maximum", kind="end"):
    named = {f"role {number}": each for number, each in enumerate(roles)}
    groups = {"Desk": Group(5, tuple(named))}
    rights = rights_over(
        ACTOR, replace(standard_catalogue(), overlap=overlap, roles=named, groups=groups), kind
    )
    try:
        rights.require_reach(over)
        rights.require(right, over)
    except Forbidden:
        return False
    return True


@pytest.mark.parametrize(
    ("right", "limit"),
    [(right, level) for right in ("permissions", "rank") for level in ("none", "view")]
    + [("add_users", False), ("passwords", False)],
)
def test_a_block_narrows_and_combines_by_the_overlap_policy(right, limit):
    limited = role(**{right: limit})
    assert allowed(role(), right=right)
    assert not allowed(limited, right=right)
    assert allowed(limited, role(), right=right)
    assert not allowed(limited, role(), right=right, overlap="minimum")
    assert not allowed(limited, role("read"), right=right)


@pytest.mark.parametrize("right", ["permissions", "rank"])
def test_a_right_over_oneself_needs_update_in_the_same_role(right):
    others_only, viewer = role(**{f"own_{right}": False}), role(**{right: "view"})
    assert allowed(role(), right=right, over=ACTOR)
    assert allowed(others_only, right=right)
    assert not allowed(others_only, right=right, over=ACTOR)
    assert not allowed(others_only, viewer, right=right, over=ACTOR)


def test_each_kind_of_user_has_its_own_pages():
    programs = role(whom="application_users")
    assert allowed(programs, right="rank", kind="application")
    assert not allowed(programs, right="rank")
    assert not allowed(role(), right="rank", kind="application")
    assert not allowed(role("read"), right="rank")
