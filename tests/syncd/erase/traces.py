"""Looking for a person in the bytes of a store, with none of the code that erases."""

import sqlite3
import subprocess
import sys
import unicodedata
import zlib
from contextlib import closing

from syncd_store.db.database import store_file


def backup_bytes(site):
    file = site.folder / "traces.backup"
    site.run("store", "backup", file, "--overwrite")
    rest, frames = file.read_bytes().partition(b"\n")[2][:-32], []
    while rest:
        end = 4 + int.from_bytes(rest[:4])
        frames.append(zlib.decompress(rest[4:end]))
        rest = rest[end:]
    return b"".join(frames)


def file_bytes(path):
    """Another process reads them, as closing the file here would drop the locks of open connections."""
    files = [str(each) for each in path.parent.glob(f"{path.name}*")]
    copy = "import sys; [sys.stdout.buffer.write(open(name, 'rb').read()) for name in sys.argv[1:]]"
    return subprocess.run([sys.executable, "-IS", "-c", copy, *files], capture_output=True, check=True).stdout


def found_in(data, words):
    """Return each word that is there in some spelling, with what surrounds it."""
    data, found = data.lower(), {}
    for word in words:
        plain = unicodedata.normalize("NFD", word).encode("ascii", "ignore").decode()
        for form in (word, word.upper(), word.casefold(), unicodedata.normalize("NFD", word), plain):
            for spelling in (form.encode(), form.encode("unicode_escape"), form.encode("utf-16-le")):
                if (at := data.find(spelling.lower())) >= 0:
                    found[word] = data[max(0, at - 80) : at + 80]
    return found


def traces(site, words):
    path = store_file(site.url)
    in_the_file = file_bytes(path) if path else b""
    return found_in(in_the_file + backup_bytes(site), words)


def assert_whole(site):
    if path := store_file(site.url):
        with closing(sqlite3.connect(path)) as connection:
            assert connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
