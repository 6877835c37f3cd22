"""The settings of a target that a program of the administrator's own reads and writes."""

import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PrivateAttr

from syncd.settings.effects import NOTHING, PUSH
from syncd.settings.secrets import find_secret, has_secret
from syncd.settings.target_common import TargetSettings
from syncd.settings.values import Count, Secret, SecretFile, Texts


class CommandSettings(TargetSettings):
    secret_can_lock = False

    kind: Annotated[Literal["command"], PUSH]
    command: Annotated[Texts, PUSH] = Field(min_length=1)
    password_file: Annotated[SecretFile | None, NOTHING] = None
    password: Annotated[Secret | None, NOTHING] = None
    # Few scripts are written to run beside themselves.
    parallel: Annotated[Count, NOTHING] = Field(1, ge=1, le=64)

    _folder: Path = PrivateAttr(default_factory=Path)

    @property
    def folder(self) -> Path:
        """The program runs here, so that a relative path among its arguments is like any other setting's."""
        return self._folder

    def anchor(self, folder: Path) -> None:
        self._folder = folder

    @property
    def location(self) -> str:
        """The arguments are part of it, since `--site test` is another system than `--site main`."""
        return shlex.join(self.command)

    def secret(self) -> str:
        if not has_secret(self.name, "password", self.password, self.password_file):
            return ""
        return find_secret("targets", self.name, "password", self.password, self.password_file)

    def mistakes(self) -> Iterator[tuple[str, str]]:
        if self.ca_file:
            yield "ca_file", "has no effect, as the program makes its own connections"
