import pytest

from syncd_mappings.problems import Place
from syncd_store.model.catalogue import standard_document
from tests.mappings.loading import STANDARD, load, problems

ADMIN = "Cisco Call Manager Administration"


def test_copies_chain_across_files_and_own_keys_win():
    rules = load(
        f"roles: {{C: {{copy_from: z, permissions: {{{ADMIN.lower()}: {{phone web pages: None}}}}}}}}",
        "roles: {Z: {copy_from: standard ccm phone management}}",
        f"roles: {{R: {{copy_from: C, permissions: {{{ADMIN}: {{'*': read}}}}}}}}",
    )
    roles = rules.catalogue["roles"]
    original = STANDARD["roles"]["Standard CCM Phone Management"]["permissions"][ADMIN]
    assert roles["Z"]["permissions"][ADMIN] == original
    assert roles["C"]["permissions"][ADMIN] == original | {"Phone Web Pages": "none"}
    assert roles["R"]["permissions"][ADMIN] == {"*": "read"}
    assert rules.places["role", "Z"] == Place("b.yaml", 1)
    assert standard_document() == STANDARD


def test_a_copied_group_takes_roles_and_the_rank_as_changed():
    groups = load("""
        groups:
          A: {copy_from: Standard CCM End Users}
          B: {copy_from: a, roles: [standard ccm admin users]}
          standard ccm end users: {min_rank: 8}
    """).catalogue["groups"]
    roles = STANDARD["groups"]["Standard CCM End Users"]["roles"]
    assert groups["A"] == {"standard": False, "description": "", "min_rank": 8, "roles": roles}
    assert (groups["B"]["min_rank"], groups["B"]["roles"]) == (8, ["Standard CCM Admin Users"])


def test_advanced_allows_what_it_leaves_unstated():
    roles = load("""
        roles:
          A: {advanced: {end_users: {rank: view}}}
          B: {copy_from: A, advanced: {end_users: {permissions: none, passwords: no}}}
    """).catalogue["roles"]
    a = {"permissions": "update", "own_permissions": True, "rank": "view", "own_rank": False}
    a |= {"add_users": True, "passwords": True}
    assert roles["A"]["advanced"] == {"end_users": a}
    b = a | {"permissions": "none", "own_permissions": False, "passwords": False}
    assert roles["B"]["advanced"] == {"end_users": b}


def test_new_names_are_added_and_near_misses_warned_of():
    rules = load(f"""
        roles:
          A: {{permissions: {{Wiki: {{Pages: read}}, {ADMIN}: {{User Web Page: read}}}}}}
          B: {{permissions: {{WIKI: {{PAGES: update}}}}}}
        groups:
          Standard CCM End User: {{min_rank: 10}}
    """)
    assert rules.catalogue["applications"]["Wiki"] == ["Pages"]
    assert rules.catalogue["roles"]["B"]["permissions"] == {"Wiki": {"Pages": "update"}}
    meant = [warning.message.partition("did you mean ")[2] for warning in rules.warnings]
    assert meant == ["'User Web Pages'?", "'Standard CCM End Users'?"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("roles: {standard ccm end users: {}}", "cannot be changed"),
        ("groups: {Standard CCM End Users: {roles: []}}", "only `min_rank`"),
        ("roles: {A: {copy_from: B}, B: {copy_from: C}, C: {copy_from: B}}", "circle: 'B' -> 'C' -> 'B'"),
        ("groups: {A: {copy_from: a}}", "circle: 'A' -> 'A'"),
        ("groups: {A: {copy_from: Standard CCM End User}}", "did you mean 'Standard CCM End Users'"),
        ("roles: {A: {permissions: {Wiki: {Pages: write}}}}", "none, read, update"),
        ("roles: {A: {permissions: {Wiki: {Page*: none}}}}", "only by itself"),
        ("roles: {A: {advanced: {end_users: {rank: view, own_rank: true}}}}", "only where `rank` is update"),
        ("ranks: {0: {name: Root}}", "from 1 to 10"),
        ("ranks: {5: {}, 05: {}}", "defined twice"),
    ],
)
def test_mistakes(text, message):
    [problem] = problems(text)
    assert message in problem
