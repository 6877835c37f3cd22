"""A release's holds, denies, links and unsent events carry over, in its store and in its backups."""

from contextlib import nullcontext
from functools import partial

import pytest

from tests.releases import life, pinned
from tests.releases.corrections import NO_LONGER_WRITTEN
from tests.releases.documents import json_fields
from tests.releases.installation import Installation, database_of, sqlite_url
from tests.releases.scenes import delivery, restrictions
from tests.releases.steps import assert_answers
from tests.releases.target import target_of

# Each scene, and the fixture of the server that it needs.
SCENES = {"restrictions": (restrictions, None), "delivery": (delivery, "scim_server")}
PINNED = [(folder, server) for name, (_, server) in SCENES.items() for folder in pinned.scenes(name)]


def name_of(folder):
    return f"{folder.parent.name}-{folder.name}"


each_scene = pytest.mark.parametrize(
    ("scene", "servers"), [pytest.param(*each, id=name_of(each[0])) for each in PINNED], indirect=["servers"]
)


@pytest.fixture
def servers(request):
    """A context manager that starts, for an installation, the server that its scene needs."""
    return partial(target_of, request.getfixturevalue(request.param)) if request.param else nullcontext


@pytest.mark.parametrize(
    ("scene", "servers", "story"),
    [
        pytest.param(scene, server, story, id=f"{name_of(scene)}-{story}")
        for scene, server in PINNED
        for story in pinned.recorded(scene)
    ],
    indirect=["servers"],
)
def test_an_old_store_answers_as_it_did(scene, servers, story, store_url, tmp_path):
    with pinned.restored(scene, tmp_path, store_url) as site, servers(site):
        assert_answers(site, pinned.recorded(scene)[story])


@each_scene
def test_a_backup_restores_into_the_other_database(scene, servers, store_url, tmp_path):
    taken_from = "postgresql" if database_of(store_url) == "sqlite" else "sqlite"
    first_story = next(iter(pinned.recorded(scene).values()))
    with pinned.before_restoring(scene, taken_from, tmp_path, store_url) as site, servers(site):
        assert site.run(f"store restore {tmp_path / 'pinned.backup'}")[0] == 0
        assert_answers(site, first_story)


@each_scene
def test_every_stored_field_is_still_known(scene, servers, tmp_path_factory):
    """The old store is migrated first, so a rename passes when a migration goes with it."""
    old, new = tmp_path_factory.mktemp("old"), tmp_path_factory.mktemp("new")
    with pinned.restored(scene, old, sqlite_url(old)) as site:
        assert site.run("runs")[0] == 0
        stored = json_fields(site)
    with Installation(new, sqlite_url(new), life.START) as site, servers(site):
        SCENES[scene.name][0].live(site)
        lost = sorted(stored - json_fields(site) - NO_LONGER_WRITTEN)
    assert stored
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize("database", ["sqlite", "postgresql"])
def test_the_pin_of_0_2_0_has_each_kind_of_vanished_thing(database):
    dump = (pinned.HOME / "0.2.0" / "restrictions" / f"{database}.sql").read_text("utf-8")
    for kind in ("attribute", "state", "primary group", "members", "group number", "member"):
        assert f'{{"what":"{kind}","entry_id"' in dump
