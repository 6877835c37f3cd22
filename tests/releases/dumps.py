"""A store as SQL text, and back."""

import re
from pathlib import Path

from tests.releases.installation import FOLDER, connected, database_of
from tests.servers.process import program, run

# Comments, and lines that only one version of psql or of the server understands.
_NOT_PORTABLE = re.compile(r"^(--|\\(un)?restrict |SET |SELECT pg_catalog\.set_config).*\n+", re.MULTILINE)


def dump(url, folder):
    if database_of(url) == "sqlite":
        with connected(url) as db:
            text = "\n".join(db.iterdump())
    else:
        pg_dump = program("pg_dump", "postgresql", *Path("/usr/lib/postgresql").glob("*/bin"))
        text = _NOT_PORTABLE.sub("", run(pg_dump, "--inserts", "--no-owner", "--no-privileges", url))
    return text.replace(str(folder), FOLDER).strip() + "\n"


def load(text, url, folder):
    with connected(url) as db:
        execute = db.executescript if database_of(url) == "sqlite" else db.execute
        execute(text.replace(FOLDER, str(folder)))
