"""The only connection to a directory that can write. It changes only entries right under one OU."""

import math
from collections.abc import Iterable, Sequence

from syncd.directory.model.records import CredentialsError, DirectoryError, key_of_entry
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.errors import UntrustedError
from syncd.directory.protocol.replies import (
    BOOLEAN,
    ENUMERATED,
    OCTETS,
    SEQUENCE,
    SET,
    LdapResult,
    decode_result,
)
from syncd.directory.protocol.requests import element
from syncd.settings import SourceSettings
from syncd.settings.target_ldap import LdapSettings
from syncd.targets.model import SecretRefusedError, Stage, TargetError
from syncd.targets.pace import Pace

ADD, DELETE, REPLACE = 0, 1, 2
Change = tuple[int, str, Sequence[bytes]]  # one of those three, an attribute, and values

# The tags of each request and of its response (RFC 4511, sections 4.6 to 4.9).
_MODIFY, _ADD, _DELETE, _RENAME = (0x66, 0x67), (0x68, 0x69), (0x4A, 0x6B), (0x6C, 0x6D)


class WritingConnection(Connection):
    def __init__(self, settings: LdapSettings, pace: Pace) -> None:
        as_a_source = SourceSettings.model_construct(
            name=settings.name,
            bind_dn=settings.bind_dn,
            ca_file=settings.ca_file,
            insecure_plaintext=settings.insecure_plaintext,
            connect_timeout=settings.timeout,
            read_timeout=settings.timeout,
        )
        super().__init__(as_a_source, settings.url, math.inf)
        self._settings, self._pace = settings, pace

    def sign_in(self) -> None:
        password = self._settings.secret()
        self._pace.wait_for_turn(writes=False)
        try:
            self.open(password)
        except CredentialsError as error:
            raise SecretRefusedError(str(error)) from None
        except DirectoryError as error:
            stage: Stage = "certificate" if isinstance(error, UntrustedError) else "connection"
            raise TargetError(in_a_target_s_words(error), failed_at=stage) from None

    def send(self, request: bytes, controls: bytes = b"") -> int:
        self._pace.wait_for_turn(writes=False)
        return super().send(request, controls)

    def add(self, dn: str, attributes: dict[str, list[bytes]]) -> LdapResult:
        listed = b"".join(_attribute(name, values) for name, values in attributes.items())
        return self._write(dn, _ADD, _text(dn) + element(SEQUENCE, listed))

    def modify(self, dn: str, changes: Iterable[Change]) -> LdapResult:
        listed = b"".join(
            element(SEQUENCE, element(ENUMERATED, bytes([how])) + _attribute(name, values))
            for how, name, values in changes
        )
        return self._write(dn, _MODIFY, _text(dn) + element(SEQUENCE, listed))

    def rename(self, dn: str, rdn: str) -> LdapResult:
        drops_the_old_name = element(BOOLEAN, b"\xff")
        return self._write(dn, _RENAME, _text(dn) + _text(rdn) + drops_the_old_name)

    def delete(self, dn: str) -> LdapResult:
        return self._write(dn, _DELETE, dn.encode())

    def _write(self, dn: str, tags: tuple[int, int], content: bytes) -> LdapResult:
        if parent_of(dn) != self._settings.ou:
            raise TargetError(f"{dn!r} is not right under base_dn, so it is not written")
        self._pace.wait_for_turn(writes=True)
        request, response = tags
        with self._step("writing", "timeout", self._settings.timeout):
            return decode_result(self._ask(element(request, content), response)[-1].body)


def parent_of(dn: str) -> str:
    return key_of_entry(dn).partition(",")[2]


def in_a_target_s_words(error: DirectoryError) -> str:
    """The reader's advice names a source's settings, and a target calls three of them otherwise."""
    text = str(error).replace("raise connect_timeout", "raise timeout")
    return text.replace("raise read_timeout", "raise timeout").replace(" in urls", " in url")


def _text(text: str) -> bytes:
    return element(OCTETS, text.encode())


def _attribute(name: str, values: Iterable[bytes]) -> bytes:
    return element(SEQUENCE, _text(name) + element(SET, b"".join(element(OCTETS, each) for each in values)))
