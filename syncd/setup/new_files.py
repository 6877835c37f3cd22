"""Writing a set of new files: all of them or none, and never over another."""

import os
from collections.abc import Container, Mapping
from contextlib import ExitStack
from pathlib import Path


def write_new(files: Mapping[Path, str], private: Container[Path]) -> None:
    with ExitStack() as undo:
        for path, text in files.items():
            for folder in reversed(path.parents):
                if not folder.is_dir():
                    folder.mkdir(0o755)
                    undo.callback(folder.rmdir)
            mode = 0o600 if path in private else 0o644
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode)
            undo.callback(path.unlink)
            with os.fdopen(descriptor, "w", encoding="utf-8") as file:
                file.write(text)
        undo.pop_all()
