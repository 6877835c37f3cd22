"""The settings of a PostgreSQL cluster whose roles syncd keeps."""

from typing import Annotated, Literal
from urllib.parse import parse_qs, unquote, urlsplit

from pydantic import AfterValidator

from syncd.settings.effects import NOTHING, PUSH
from syncd.settings.secrets import find_secret, has_secret
from syncd.settings.target_common import Protection, TargetSettings, is_loopback
from syncd.settings.values import Secret, SecretFile, Text

_FORM = "should be postgresql://USER@HOST:PORT/DATABASE"
_IN_SETTINGS = {"password": "password_file", "sslmode": "insecure_plaintext", "sslrootcert": "ca_file"}


def _url(text: str) -> str:
    """No message quotes the URL, as a password may have been written into it."""
    try:
        parts = urlsplit(text)
        _ = parts.port
    except ValueError:
        raise ValueError(_FORM) from None
    if parts.scheme not in ("postgresql", "postgres") or parts.fragment or "@" in parts.path + parts.query:
        raise ValueError(_FORM)
    if parts.password is not None:
        raise ValueError("should have no password, as it is shown in reports; use password_file")
    for parameter in parse_qs(parts.query, keep_blank_values=True):
        if parameter in _IN_SETTINGS or parameter == "sslpassword":
            raise ValueError(
                f"should not set {parameter}; use {_IN_SETTINGS.get(parameter, 'a key with none')}"
            )
    return text


class PostgresqlSettings(TargetSettings):
    owns_accounts = True
    owns_groups = True
    secret_can_lock = False
    creates_at_once = 250
    members_at_once = 500

    kind: Annotated[Literal["postgresql"], PUSH]
    url: Annotated[Text, AfterValidator(_url), PUSH]
    password_file: Annotated[SecretFile | None, NOTHING] = None
    password: Annotated[Secret | None, NOTHING] = None
    insecure_plaintext: Annotated[bool, NOTHING] = False
    # A session that has run SET ROLE keeps that role after it is revoked.
    end_sessions: Annotated[Literal["any-removal", "leavers"], NOTHING] = "any-removal"

    @property
    def location(self) -> str:
        return self.url

    @property
    def is_local(self) -> bool:
        """Tell whether the server is reached by a Unix socket or on loopback."""
        parts = urlsplit(self.url)
        query = parse_qs(parts.query)
        if "service" in query:
            return False
        hosts = [unquote(parts.hostname or ""), *query.get("host", ()), *query.get("hostaddr", ())]
        each_host = [host for listed in hosts for host in listed.split(",") if host]
        return all(host.startswith("/") or is_loopback(host) for host in each_host)

    @property
    def protection(self) -> Protection:
        if self.insecure_plaintext:
            return Protection.PLAINTEXT
        return Protection.LOCAL if self.is_local and not self.ca_file else Protection.VERIFIED

    @property
    def naming_fields(self) -> set[str]:
        return {self.user_name} - {"login"}

    def how_to_mark(self, external_id: str) -> str:
        return f"set its comment to 'syncd {external_id}'"

    def secret(self) -> str:
        """A server may ask for no password, as with peer authentication."""
        if not has_secret(self.name, "password", self.password, self.password_file):
            return ""
        return find_secret("targets", self.name, "password", self.password, self.password_file)
