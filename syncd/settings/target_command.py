"""The settings of a target that a program of the administrator's own reads and writes."""

from typing import Annotated, Literal

from pydantic import Field

from syncd.settings.effects import PUSH
from syncd.settings.target_common import TargetSettings
from syncd.settings.values import Text


class CommandSettings(TargetSettings):
    secret_can_lock = False

    kind: Annotated[Literal["command"], PUSH]
    command: Annotated[list[Text], PUSH] = Field(min_length=1)

    @property
    def location(self) -> str:
        return self.command[0]
