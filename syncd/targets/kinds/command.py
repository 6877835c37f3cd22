"""Any system for which a program can list, add and remove members. syncd makes no accounts or groups there.

A program can only list everything, so one list answers every question of a push until a group is asked for
that was written to since. If ann leaves 30 groups, the loop sends 30 removals and then reads 30 groups back.
The first of those readings runs `list`, and the other 29 use what it printed.
"""

import threading
from collections.abc import Sequence

from syncd.settings.target_command import CommandSettings
from syncd.targets.kinds.command_listing import Listing, parse_listing
from syncd.targets.kinds.command_program import Program
from syncd.targets.model import Account, RemoteGroup, Target
from syncd.targets.pace import Pace


def connect(settings: CommandSettings, pace: Pace) -> Target:
    return Command(Program(settings, pace))


class Command:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._one_list_at_a_time = threading.Lock()
        self._last: Listing | None = None
        self._written: set[str] = set()  # the groups whose writes ended after the last list began
        self._removed: dict[str, set[str]] = {}  # by group, the ids sent since all accounts were last read

    def close(self) -> None:
        """Nothing stays open between two runs of the program."""

    def accounts(self) -> list[Account]:
        self._removed = {}
        return [Account(name, name) for name in sorted(self._listing().accounts)]

    def groups(self) -> list[RemoteGroup]:
        return [RemoteGroup(name, name) for name in self._listing().groups]

    def accounts_named(self, name: str) -> list[Account]:
        return [Account(each, each) for each in self._listing().named(name)]

    def account(self, id_: str) -> Account | None:
        return Account(id_, id_) if id_ in self._listing().accounts else None

    def members(self, group: RemoteGroup) -> set[str] | None:
        listing = self._listing(up_to_date_for=group.id)
        if group.id not in listing.groups:
            return None
        members = set(listing.groups[group.id].values())
        # If ann has become Ann there, a list without "ann" must not confirm her removal.
        unlisted = self._removed.get(group.id, set()) - listing.accounts
        return members | {id_ for id_ in unlisted if members.intersection(listing.named(id_))}

    def add_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        self._write("add", group, [account.id for account in accounts])

    def remove_members(self, group: RemoteGroup, accounts: Sequence[Account]) -> None:
        """This never lists first, so a leaver goes even while `list` is slow or broken."""
        ids = {account.id for account in accounts}
        self._removed.setdefault(group.id, set()).update(ids)
        last = self._last
        shown = last.groups.get(group.id, {}) if last else {}
        as_the_group_spells_them = {name for name, id_ in shown.items() if id_ in ids}
        self._write("remove", group, sorted(ids | as_the_group_spells_them))

    def _write(self, verb: str, group: RemoteGroup, names: list[str]) -> None:
        try:
            self._program.write(verb, {"group": group.id, "accounts": names})
        finally:  # A run that failed or refused may have done a part.
            self._written.add(group.id)

    def _listing(self, up_to_date_for: str | None = None) -> Listing:
        with self._one_list_at_a_time:
            if self._last is None or up_to_date_for in self._written:
                self._last = None  # so that the old one is not believed if this fails
                self._written.clear()
                self._last = parse_listing(self._program.read("list"), self._program.secret)
            return self._last
