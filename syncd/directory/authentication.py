"""Checking a directory user's password, by a bind as their own entry."""

import time

from pydantic import SecretStr

from syncd.directory.failover import on_any_server
from syncd.directory.records import CredentialsError
from syncd.settings import SourceSettings


def binds_as(source: SourceSettings, dn: str, entry_id: str, password: str) -> bool:
    """Raises DirectoryError if no server could say."""
    # A server takes an empty password for an anonymous bind, and answers with success.
    if not source.urls or not dn or not password or not password.isprintable():
        return False
    user = source.model_copy(
        update={"bind_dn": dn, "password": SecretStr(password), "anonymous": False, "attempts": 1}
    )
    deadline = time.monotonic() + source.connect_timeout * (len(source.urls) + 1)
    try:
        on_any_server(user, lambda connection, _: connection.close(), deadline, lambda: None)
    except CredentialsError:
        return False
    return True
