"""Running a release's own code. It is kept in `code/`, because a checkout may have no history.

Each file there is `git archive COMMIT syncd store mappings | xz -9`, which notes the commit inside it.
"""

import os
import sys
import tarfile
from pathlib import Path

ARCHIVES = Path(__file__).with_name("code")
COMMITS = {"0.1.0": "71c4c6a", "0.2.0": "b0d8671"}


class ReleasedCode:
    def __init__(self, version, folder):
        with tarfile.open(ARCHIVES / f"{version}.tar.xz") as archive:
            assert archive.pax_headers["comment"].startswith(COMMITS[version])
            for member in filter(tarfile.TarInfo.isfile, archive):
                (folder / member.name).parent.mkdir(parents=True, exist_ok=True)
                (folder / member.name).write_bytes(archive.extractfile(member).read())
        self.version = version
        # 0.1.0 has its packages at the top, and later ones in `store` and `mappings`.
        folders = [folder] if version == "0.1.0" else [folder, folder / "store", folder / "mappings"]
        self.environment = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        folders += filter(None, [os.environ.get("PYTHONPATH")])
        self.environment["PYTHONPATH"] = os.pathsep.join(map(str, folders))

    def command(self, site, *arguments):
        return [sys.executable, "-P", "-m", "syncd", "--config", str(site.config), *arguments]
