"""The settings of a directory in which syncd keeps the groups of one OU."""

import re
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import AfterValidator, Field, PrivateAttr

from syncd.settings.effects import NOTHING, PUSH
from syncd.settings.secrets import find_secret
from syncd.settings.target_common import Protection, TargetSettings
from syncd.settings.values import Count, Dn, Secret, SecretFile, Text, _ldap_url
from syncd_mappings.dn import DnError, is_under, normalize

if TYPE_CHECKING:
    from syncd.settings.model import SourceSettings
    from syncd_store.model.user import User

_FILTER_VALUE = re.compile(r"=([^()]*)\)")


class LdapSettings(TargetSettings):
    owns_groups = True
    members_at_once = 1000

    kind: Annotated[Literal["ldap"], PUSH]
    url: Annotated[Text, AfterValidator(_ldap_url), PUSH]
    source: Annotated[Text, PUSH]
    base_dn: Annotated[Dn, PUSH]
    bind_dn: Annotated[Text, NOTHING]
    password_file: Annotated[SecretFile | None, NOTHING] = None
    password: Annotated[Secret | None, NOTHING] = None
    insecure_plaintext: Annotated[bool, NOTHING] = False
    parallel: Annotated[Count, NOTHING] = Field(1, ge=1, le=64)

    _sources: "Mapping[str, SourceSettings]" = PrivateAttr(default_factory=dict)

    def join(self, sources: "Mapping[str, SourceSettings]") -> None:
        """Tell every source to leave out this OU's groups, as any of them may be the same directory."""
        self._sources = sources
        for source in sources.values():
            source.managed_ous = sorted({*source.managed_ous, self.ou})

    @property
    def source_settings(self) -> "SourceSettings":
        return self._sources[self.source]

    @property
    def ou(self) -> str:
        return normalize(self.base_dn)

    @property
    def location(self) -> str:
        return f"{self.url.rstrip('/')}/{self.ou}"

    @property
    def protection(self) -> Protection:
        is_plain = self.insecure_plaintext and self.url.lower().startswith("ldap:")
        return Protection.PLAINTEXT if is_plain else Protection.VERIFIED

    @property
    def naming_fields(self) -> set[str]:
        return set()

    def account_name(self, user: "User") -> str:
        return _key(user.dn) if user.source == self.source else ""

    def why_no_name(self) -> str:
        return f"they have no entry in the source {self.source}, so no group there can list them"

    def what_a_trial_writes(self, domain: str) -> str:
        return f"This creates a group in {self.base_dn}, lists one user in it for a moment, and deletes it."

    def secret(self) -> str:
        return find_secret("targets", self.name, "password", self.password, self.password_file)

    def mistakes(self) -> Iterator[tuple[str, str]]:
        if "user_name" in self.model_fields_set:
            yield "user_name", "has no use here, as a group lists its members by their DNs"
        if self.source not in self._sources:
            yield "source", f"should name one of the sources ({', '.join(self._sources) or 'there are none'})"
        for name, source in self._sources.items():
            bases = filter(None, (source.base_dn, *source.user_bases, *source.group_bases))
            if any(is_under(normalize(base), self.ou) for base in bases):
                yield "base_dn", f"is or holds a base of the source {name}; give syncd an OU of its own"
            values = _FILTER_VALUE.findall(f"{source.user_filter}{source.group_filter}")
            if any(is_under(_key(_unescaped(value)), self.ou) for value in values):
                yield "base_dn", f"holds a group that a filter of the source {name} names"


def _key(dn: str) -> str:
    try:
        return normalize(dn)
    except DnError:
        return ""


def _unescaped(value: str) -> str:
    raw = re.sub(rb"\\([0-9A-Fa-f]{2})", lambda found: bytes([int(found[1], 16)]), value.encode())
    return raw.decode(errors="replace")
