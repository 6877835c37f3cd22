"""The scratch accounts and the scratch group of a SCIM trial. Nothing else is ever written to."""

import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any

from msgspec.structs import replace

from syncd.settings.target_scim import ScimSettings
from syncd.targets.kinds.findings import Trial
from syncd.targets.kinds.scim import Scim
from syncd.targets.model import Account, RefusedError, RemoteGroup, TargetError
from syncd.targets.pace import Pace


class Scratch:
    def __init__(self, settings: ScimSettings, domain: str) -> None:
        self.settings, self.trial = settings, Trial()
        self.mark = f"syncd-test-{secrets.token_hex(3)}"  # short, since Slack cuts names at 21 characters
        self._domain, self._pace, self._count = domain, Pace(settings.rate), 0
        self._made: dict[tuple[str, str], str] = {}  # by endpoint and id: the name

    def use(self, key: str, value: str | bool | list[str]) -> None:
        """Take a setting into the result, and go on under it."""
        self.trial.settings[key] = value
        self.settings = self.settings.model_copy(update={key: value})

    @contextmanager
    def client(self, **other_settings: Any) -> Iterator[Scim]:
        with closing(Scim(self.settings.model_copy(update=other_settings), self._pace)) as client:
            yield client

    def new_name(self) -> str:
        self._count += 1
        return f"{self.mark}-{self._count}"

    def address_of(self, name: str) -> str:
        return f"{name}@{self._domain}"

    def create_account(self, wanted: Account) -> Account:
        with self.client() as client:
            account = client.create_account(wanted)
            if self.mark not in f"{account.name} {account.email}".lower():
                raise TargetError(f"it answered a creation with the old account '{account.name}'")
            self._made["Users", account.id] = account.name
            return client.account(account.id) or account

    def create_group(self) -> RemoteGroup:
        with self.client() as client:
            group = client.create_group(self.mark, self.mark)
        if self.mark not in group.name.lower():
            raise TargetError(f"it answered a creation with the old group '{group.name}'")
        self._made["Groups", group.id] = group.name
        return group

    def delete_all(self) -> None:
        """Delete what was made, the group first. An account that has to stay is deactivated."""
        left = []
        for (endpoint, id_), name in sorted(self._made.items()):
            try:
                with self.client() as client:
                    client.delete(endpoint, id_)
            except (RefusedError, TargetError) as error:
                if not self._is_gone_or_else_deactivate(endpoint, id_):
                    left.append(f"'{name}' ({error})")
        if left:
            self.trial.note("clean-up", "failure", f"delete these there by hand: {', '.join(left)}")
        elif self.trial.error:  # which may have come after a creation got through
            self.trial.note("clean-up", "limit", f"delete anything there whose name starts with {self.mark}")
        elif self._made:
            self.trial.note("clean-up", "ok", f"all that was named {self.mark} is deleted")

    def _is_gone_or_else_deactivate(self, endpoint: str, id_: str) -> bool:
        with suppress(RefusedError, TargetError), self.client() as client:
            if endpoint == "Groups":
                return client.members(RemoteGroup(id_, self.mark)) is None
            account = client.account(id_)
            if account is None:
                return True
            client.update_account(account, replace(account, active=False))
        return False
