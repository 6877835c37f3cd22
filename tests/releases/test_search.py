"""Users whom an earlier release stored are found by their department, with no sync."""

import json

from tests.releases.installation import sqlite_url
from tests.releases.pinned import restored


def in_support(site):
    """Return those whom the search finds, and those whom it should."""
    found, everyone = (json.loads(site.run(f"users {text} --json")[1]) for text in ("SUPPORT", "--kind end"))
    expected = [user["login"] for user in everyone if user["attributes"].get("department") == "Support"]
    return [user["login"] for user in found if user["kind"] == "end"], expected


def test_an_old_store_finds_a_department_and_keeps_its_history(release, store_url, tmp_path):
    url = sqlite_url(tmp_path) if store_url.startswith("sqlite") else store_url
    queries = (
        "SELECT id, version, rank, inactive FROM users ORDER BY id",
        "SELECT user_id, group_name FROM memberships ORDER BY 1, 2",
        *(f"SELECT * FROM {table} ORDER BY id" for table in ("user_versions", "audit", "runs")),
    )
    with restored(release, tmp_path, url) as site:
        assert site.run(f"store backup {tmp_path}/old.backup")[0] == 0  # which migrates nothing
        before = list(map(site.rows, queries))
        found, expected = in_support(site)
        assert found == expected != []
        assert list(map(site.rows, queries)) == before

        assert site.run(f"store restore {tmp_path}/old.backup --yes")[0] == 0
        assert in_support(site) == (expected, expected)
