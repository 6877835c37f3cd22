"""What a release stored opens, whole, in today's code."""

import pytest

from tests.releases.documents import cursor_fields, json_fields, mirror_fields
from tests.releases.pinned import RELEASES, recorded, restored
from tests.releases.steps import assert_answers


@pytest.mark.parametrize(
    ("release", "story"),
    [pytest.param(each, story, id=f"{each.name}-{story}") for each in RELEASES for story in recorded(each)],
)
def test_an_old_store_answers_as_it_did(release, story, store_url, tmp_path):
    with restored(release, tmp_path, store_url) as site:
        assert_answers(site, recorded(release)[story])


def test_every_stored_field_is_still_known(release, today, store_url, tmp_path):
    """A renamed field that has a default reads as that default, and may show in no answer.

    The store is migrated first, so a rename passes when a migration goes with it.
    """
    with restored(release, tmp_path, store_url) as site:
        assert site.run("runs")[0] == 0
        stored = json_fields(site) | mirror_fields(site)
    assert stored
    lost = sorted(stored - today.fields)
    assert not lost, "\n".join(lost)


@pytest.mark.usefixtures("today")
def test_every_field_of_a_cursor_is_still_known(release):
    stored = set((release / "cursor.txt").read_text().splitlines())
    assert stored
    assert sorted(stored - cursor_fields()) == []
