"""A program that was written against a release finds all that it used."""

import pytest

from tests.releases.installation import Installation, sqlite_url
from tests.releases.life import START
from tests.releases.surface import broken, init_surface, surface


@pytest.fixture(scope="session")
def names(today, tmp_path_factory):
    return surface(today.release, today.shown, tmp_path_factory.mktemp("surface"))


def released(file):
    lines = set(file.read_text("utf-8").splitlines())
    assert lines
    return lines


def test_every_released_name_is_still_there(release, names):
    breaks = broken(released(release / "surface.txt"), names)
    assert not breaks, "\n".join(breaks)


def test_init_still_prints_its_keys(release, slapd, tmp_path):
    with Installation(tmp_path, sqlite_url(tmp_path), START) as site:
        assert broken(released(release / "init.txt"), init_surface(site, slapd)) == []


def test_only_a_loss_or_a_new_demand_is_a_break():
    old = {"grant", "grant --for", "grant needs login"}
    assert broken(old, {"grant", "grant --for", "grant --why", "lend", "lend needs login"}) == []
    assert broken(old, {"grant", "grant needs --why"}) == ["gone: grant --for", "new: grant needs --why"]
