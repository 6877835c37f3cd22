from types import SimpleNamespace

import pytest

from tests.releases import life, pinned
from tests.releases.documents import json_fields, mirror_fields
from tests.releases.installation import Installation, sqlite_url


@pytest.fixture(scope="session")
def today(tmp_path_factory):
    """What today's code makes of the life that the pinned stores had."""
    folder, release = tmp_path_factory.mktemp("life"), tmp_path_factory.mktemp("today")
    with Installation(folder, sqlite_url(folder), life.START) as site:
        shown = life.live(site)
        pinned.keep(site, release)
        return SimpleNamespace(release=release, shown=shown, fields=json_fields(site) | mirror_fields(site))


@pytest.fixture(params=pinned.RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param
