"""Checking a directory user's password, by a bind as their own entry."""

import re
import time

from pydantic import SecretStr

from syncd.directory.model import decode
from syncd.directory.model.kinds import KINDS, ROOT_DSE_ATTRIBUTES, detect_kind
from syncd.directory.model.records import CredentialsError
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.search import read_entry
from syncd.directory.server.failover import on_any_server
from syncd.settings import SourceSettings
from syncd.system import logs

_SRV_WAITS = 3  # a domain may list hundreds of servers, and someone is waiting


def binds_as(source: SourceSettings, dn: str, entry_id: str, password: str) -> bool:
    """Return whether the password is that of the user with this DN and id.

    Raises DirectoryError if no server could check the password.
    """
    # A server takes an empty password for an anonymous bind, and answers with success.
    if source.ldif or not dn or not password or re.search("[\0-\x1f\ud800-\udfff\ufeff]", password):
        return False
    # The service's keytab or certificate would open the connection whatever the password.
    service = dict.fromkeys(("keytab", "principal", "client_cert", "client_key", "password_file"))
    own = {"bind": "simple", "bind_dn": dn, "password": SecretStr(password), "anonymous": False}
    user = source.model_copy(update={**service, **own, "attempts": 1})

    def is_same_person(connection: Connection, _: str) -> bool:
        same = _has_id(connection, source, dn, entry_id)
        connection.close()
        if not same:
            logs.logger().warning("refused a sign-in: the entry is new since the last sync", dn=dn)
        return same

    deadline = time.monotonic() + source.connect_timeout * ((len(source.urls) or _SRV_WAITS) + 1)
    try:
        return on_any_server(user, is_same_person, deadline, lambda: None, is_sign_in=True)
    except CredentialsError:
        return False


def _has_id(connection: Connection, source: SourceSettings, dn: str, entry_id: str) -> bool:
    """Return whether the entry at this DN has this id, or hides its id.

    Until the next sync, a new person at an old DN would otherwise pass for the old one.
    """
    if source.id_attribute:
        raw = read_entry(connection, dn, (source.id_attribute.lower(),))
        names = tuple(raw)  # the server may answer under another of the attribute's names
    else:
        auto = source.kind == "auto"
        kind = detect_kind(read_entry(connection, "", ROOT_DSE_ATTRIBUTES)) if auto else source.kind
        names = KINDS[kind].ids
        raw = read_entry(connection, dn, names)
    return not any(map(raw.get, names)) or decode.entry_id(names, raw, []) == entry_id
