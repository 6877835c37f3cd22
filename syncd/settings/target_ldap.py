"""The settings of a directory in which syncd keeps the groups of one OU."""

from typing import Annotated, Literal

from syncd.settings.effects import PUSH
from syncd.settings.target_common import TargetSettings
from syncd.settings.values import Dn, Text


class LdapSettings(TargetSettings):
    owns_groups = True

    kind: Annotated[Literal["ldap"], PUSH]
    url: Annotated[Text, PUSH]
    source: Annotated[Text, PUSH]
    base_dn: Annotated[Dn, PUSH]

    @property
    def location(self) -> str:
        return f"{self.url}/{self.base_dn}"
