"""Secrets, from a file or a systemd credential."""

import os
from pathlib import Path

from syncd.settings.errors import SettingsError
from syncd_mappings.text import TextError, read_text

_PASSWORD_LIMIT = 64 * 1024


def credential(name: str) -> Path | None:
    """The file that systemd's LoadCredential= gives under this name, if it does."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and os.path.lexists(Path(folder, name)) else None


def secret_file(path: Path) -> Path:
    return credential(path.name) or path


def read_secret(path: Path, place: str, what: str) -> str:
    try:
        return read_text(path, _PASSWORD_LIMIT)
    except TextError:
        pass  # Its message may point at a byte of the secret.
    try:
        path.open("rb").close()
        why = f"it is not UTF-8 or UTF-16 text of at most {_PASSWORD_LIMIT // 1024} KiB"
    except OSError as error:
        why = str(error.strerror).lower()
    raise SettingsError(f"{place}: cannot read the {what} from {path}: {why}")
