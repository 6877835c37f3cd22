"""Tell a replica that lacks an account from a wrong password, without sending the password again.

Each server is asked anonymously whether the account's entry or the base exists. If the one that refused says
no and another says yes, the password is tried on that other one alone. OpenLDAP also says no for an entry
that it hides. If every server does, the read stops, and the daemon's next read starts at the next URL.
"""

from __future__ import annotations

from contextlib import closing, suppress
from typing import TYPE_CHECKING

from syncd.directory.model.records import DirectoryError
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import INSUFFICIENT_ACCESS, NO_SUCH_OBJECT
from syncd.directory.protocol.replies import decode_result
from syncd.directory.protocol.requests import search_request
from syncd_mappings.dn import DnError, is_under, normalize

if TYPE_CHECKING:
    from syncd.settings import SourceSettings

_EXISTS = (0, INSUFFICIENT_ACCESS)


def replica_with_account(source: SourceSettings, url: str, others: list[str], deadline: float) -> str | None:
    """Find one of `others` that shows anonymous users the account, or its base, which `url` lacks.

    "No such entry" alone proves nothing: OpenLDAP says the same of an entry that it hides.
    """
    if not others:
        return None
    answers = _look_up(source, url, _account_and_base(source), deadline)
    missing = [dn for dn, code in answers.items() if code == NO_SUCH_OBJECT]
    for other in others:
        if any(code in _EXISTS for code in _look_up(source, other, missing, deadline).values()):
            return other
    return None


def lacks_account(source: SourceSettings, holder: str) -> DirectoryError:
    return DirectoryError(
        f"the bind was refused, and this server lacks {source.bind_dn!r}, unlike {holder}; "
        "if it is an empty replica, let it catch up or take it out of service"
    )


def _account_and_base(source: SourceSettings) -> list[str]:
    account, base = source.bind_dn or "", source.base_dn
    try:
        key = normalize(account)
    except DnError:  # such as user@domain
        return []
    return [account, base] if base and is_under(key, normalize(base)) else [account]


def _look_up(source: SourceSettings, url: str, dns: list[str], deadline: float) -> dict[str, int]:
    """Search for each DN anonymously, and return its result code, as far as the server answers."""
    codes: dict[str, int] = {}
    if dns:
        with suppress(DirectoryError), closing(Connection(source, url, deadline)) as connection:
            connection.open(None)
            for dn in dns:
                sent = connection.send(search_request(dn, "(objectClass=*)", ("1.1",), "base"))
                *_, last = connection.replies(sent)
                codes[dn] = decode_result(last[-1].body).code
    return codes
