"""A backup, and a restore over the store that it came from."""

import json

from tests.bench.measure import Wrong, typical


def measure_backup(syncd):
    file = syncd.company.folder / "store.backup"
    try:
        backups = [syncd.measure("store", "backup", file, "--overwrite") for _ in range(3)]
        syncd.run("user", "add", "after-the-backup")  # check() finds it, unless the restore worked
        restores = [syncd.measure("store", "restore", file, "--yes") for _ in range(3)]
        syncd.check()
        if json.loads(syncd.run("plan", "--json"))["changed"]:
            raise Wrong("a sync after the restore would change something")
        size = file.stat().st_size / 2**20
    finally:
        file.unlink(missing_ok=True)
    return {"backup": typical(backups), "restore": typical(restores), "file_mebibytes": size}
