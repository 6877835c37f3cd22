"""Secrets, from a variable, a file or a systemd credential."""

import os
import re
from pathlib import Path

from pydantic import SecretStr

from syncd.settings.errors import SettingsError
from syncd.settings.variables import variable_name
from syncd_mappings.text import TextError, read_text

_PASSWORD_LIMIT = 64 * 1024


def credential(name: str) -> Path | None:
    """Return the file that systemd's LoadCredential= gives under this name, if it does."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and os.path.lexists(Path(folder, name)) else None


def secret_file(path: Path) -> Path:
    return credential(path.name) or path


def has_secret(name: str, what: str, value: SecretStr | None, file: Path | None) -> bool:
    """Tell whether a secret that may be left out is given, in any of the three ways."""
    return value is not None or file is not None or credential(f"{name}-{what}") is not None


def find_secret(
    table: str, name: str, what: str, value: SecretStr | None, file: Path | None, inner: tuple[str, ...] = ()
) -> str:
    """Return the secret from its variable (`value`), or else its systemd credential, or else its file.

    `inner` names the table in which its key is, if that is one inside the named table.
    """
    variable, place = variable_name(table, name, *inner, what), ".".join((table, name, *inner))
    credential_name = file.name if file else f"{name}-{what}"
    path = credential(credential_name) or file
    if value is not None:
        origin, text = variable, value.get_secret_value()
    elif path is None:
        raise SettingsError(
            f"{place}: no {what}: set {what}_file, {variable} or the systemd credential {credential_name}"
        )
    else:
        origin, text = str(path), read_secret(path, place, what)
    secret = re.sub(r"[\r\n]+\Z", "", text.removeprefix("\ufeff"))
    if not secret:
        # An LDAP server takes an empty password for an anonymous bind, and answers with success.
        raise SettingsError(f"{place}: the {what} in {origin} is empty")
    if re.search("[\ud800-\udfff]", secret):
        raise SettingsError(f"{place}: the {what} in {origin} is not UTF-8")
    return secret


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
