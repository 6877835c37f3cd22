import pytest
from msgspec.structs import replace

from syncd_store.model.catalogue import Catalogue, Group, Role
from syncd_store.model.resolver import decide, privileges, resolve
from syncd_store.model.user import Access, Manual, ManualGrant, Refusal, Ruling, User

ROLES = {
    "reader": Role({"App": {"pages": "read"}}),
    "editor": Role({"App": {"pages": "update"}}),
    "barred": Role({"App": {"pages": "none"}}),
    "silent": Role({"App": {"other": "read"}}),
    "all but pages": Role({"App": {"*": "update", "pages": "read"}}),
}
GROUPS = {name: Group(10, (name,)) for name in ROLES} | {f"min {rank}": Group(rank) for rank in range(1, 11)}
CATALOGUE = Catalogue("maximum", {"App": ("other", "pages")}, {}, ROLES, GROUPS)


def member(*groups):
    return User(1, "ann", Ruling(grants=groups), Access(1))


@pytest.mark.parametrize("rank", range(1, 11))
def test_a_user_fits_groups_from_their_own_rank_down(rank):
    grants = tuple(f"min {number}" for number in range(1, 11))
    access = resolve(Ruling(rank, grants=grants), Manual(), CATALOGUE, 0)
    assert access.groups == grants[rank - 1 :]
    assert tuple(refusal.group for refusal in access.refused) == grants[: rank - 1]


def test_a_cap_limits_any_rank_and_never_raises_one():
    assert resolve(Ruling(2, rank_cap=7), Manual(), CATALOGUE, 0).rank == 7
    assert resolve(Ruling(9, rank_cap=7), Manual(), CATALOGUE, 0).rank == 9
    assert resolve(Ruling(9, rank_cap=7), Manual(pinned_rank=1), CATALOGUE, 0).rank == 7


def test_deny_beats_a_manual_grant_in_any_case():
    manual = Manual(grants=(ManualGrant("EDITOR", "root"), ManualGrant("gone", "root")))
    access = resolve(Ruling(denies=(("editor", "no editors"),)), manual, CATALOGUE, 0)
    assert access == Access(
        1,
        (),
        (Refusal("editor", "denied by the rule 'no editors'"), Refusal("gone", "no such group is defined")),
    )


@pytest.mark.parametrize(
    ("groups", "maximum", "minimum"),
    [
        (("reader", "editor"), "update", "read"),
        (("editor", "barred"), "update", "none"),
        (("editor", "silent"), "update", "update"),
        (("silent",), "none", "none"),
        (("all but pages",), "read", "read"),
    ],
)
def test_overlap_counts_an_explicit_none_but_not_silence(groups, maximum, minimum):
    for overlap, level in (("maximum", maximum), ("minimum", minimum)):
        catalogue = replace(CATALOGUE, overlap=overlap)
        read, update = (
            decide(member(*groups), catalogue, 0, want, "APP", "Pages") for want in ("read", "update")
        )
        assert (read.level, read.allowed, update.allowed) == (level, level != "none", level == "update")


def test_a_wildcard_covers_its_own_application_only():
    user = member("all but pages")
    assert decide(user, CATALOGUE, 0, "update", "App", "unlisted").allowed
    assert not decide(user, CATALOGUE, 0, "read", "Another", "unlisted").allowed
    levels = {found.resource: found.level for found in privileges(["all but pages"], CATALOGUE)}
    assert levels == {"*": "update", "other": "update", "pages": "read"}


def test_an_inactive_or_unknown_user_has_nothing():
    leaver = replace(member(), ruling=Ruling(grants=("editor",), lapsed="left"))
    assert resolve(leaver.ruling, leaver.manual, CATALOGUE, 0) == Access(1, inactive="left")
    assert not decide(leaver, CATALOGUE, 0, "read", "App", "pages").allowed
    assert not decide(None, CATALOGUE, 0, "read", "App", "pages").allowed
