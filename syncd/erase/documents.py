"""Erasing a person from the documents in the table `state`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, Row

from syncd.directory.changes.cursor import decode_cursor
from syncd.directory.model.records import key_of_entry
from syncd.erase.directory import Directories
from syncd.sync.policy import SYNCED_FILES
from syncd.sync.read.remembered import NamedEntry
from syncd.sync.read.source_state import SourceState
from syncd.targets.memory import Step, TargetState
from syncd_store import state
from syncd_store.db import tables
from syncd_store.db.bulk import to_json
from syncd_store.erase import erased, rows
from syncd_store.erase.names import Names, with_texts
from syncd_store.holds import Hold
from syncd_store.sync_requests import SyncRequest


class _Person(NamedTuple):
    names: Names
    directories: Directories

    def ids_of_others(self, entry_ids: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(id_ for id_ in entry_ids if not self.directories.is_their_id(id_))

    def dns_of_others(self, dns: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dn for dn in dns if key_of_entry(dn) not in self.directories.keys)

    def account_name(self, name: str) -> str:
        is_theirs = self.names.is_login(name) or self.names.is_dn_or_address(name)
        return self.names.pseudonym if is_theirs else name


def _source(source: SourceState, person: _Person) -> SourceState:
    if old := decode_cursor(source.cursor):
        cursor = replace(
            old,
            witnesses=person.ids_of_others(old.witnesses),
            follow_ids=person.ids_of_others(old.follow_ids),
            follow_dns=person.dns_of_others(old.follow_dns),
            holders={name: person.ids_of_others(ids) for name, ids in old.holders.items()},
        )
        source = replace(source, cursor=source.cursor if cursor == old else cursor.encoded())
    shared, keys = source.shared_names, person.directories.keys
    return replace(
        source,
        to_fetch=person.dns_of_others(source.to_fetch),
        listed_elsewhere=person.dns_of_others(source.listed_elsewhere),
        shared_names=shared and {k: person.ids_of_others(ids) for k, ids in shared.items() if k not in keys},
        paused=source.paused and replace(source.paused, by=person.names.actor(source.paused.by)),
        error=person.names.prose(source.error),
    )


def _hold(hold: Hold, person: _Person) -> Hold:
    prose = person.names.prose
    missing = (replace(each, logins=tuple(map(person.account_name, each.logins))) for each in hold.missing)
    return replace(hold, reasons=tuple(map(prose, hold.reasons)), missing=tuple(missing))


def _named(entries: list[NamedEntry], person: _Person) -> list[NamedEntry]:
    def entry_id(id_: str) -> str:
        return person.names.pseudonym if person.directories.is_their_id(id_) else id_

    return [
        replace(
            entry,
            approved_users={entry_id(id_): run for id_, run in entry.approved_users.items()},
            users=entry.users and tuple(map(entry_id, entry.users)),
        )
        for entry in entries
    ]


def _target(target: TargetState, person: _Person) -> TargetState:
    names = person.names

    def step(step: Step) -> Step:
        if step.user_id == names.user_id:
            return replace(step, name=names.pseudonym)
        return step if step.user_id else replace(step, name=person.account_name(step.name))

    def strangers(some: frozenset[str] | None) -> frozenset[str] | None:
        return some and frozenset(map(person.account_name, some))

    hold = target.hold
    return replace(
        target,
        hold=hold and replace(hold, reason=names.prose(hold.reason), steps=tuple(map(step, hold.steps))),
        strangers={group: list(map(person.account_name, some)) for group, some in target.strangers.items()},
        strangers_before_restore=strangers(target.strangers_before_restore),
        strangers_before_blind_restore=strangers(target.strangers_before_blind_restore),
        problems=list(map(names.prose, target.problems)),
        error=names.prose(target.error),
    )


def _request(request: SyncRequest, person: _Person) -> SyncRequest:
    return replace(request, by=person.names.actor(request.by))


def _sentences(*fields: str) -> Callable[[Any, _Person], object]:
    """Return an edit of the texts under these keys, at any depth. With no keys, it edits every text."""

    def edit(document: Any, person: _Person) -> object:
        if not fields:
            return with_texts(document, person.names.prose)
        if isinstance(document, list):
            return [edit(each, person) for each in document]
        if not isinstance(document, dict):
            return document
        return {
            key: with_texts(value, person.names.prose) if key in fields else edit(value, person)
            for key, value in document.items()
        }

    return edit


def _outbox(document: Any, person: _Person) -> object:
    """A notice's details list bare logins, so even a login that is an everyday word is replaced there."""
    edited: Any = _sentences("reason")(document, person)
    for event in edited.get("events", ()):
        if "details" in event:
            event["details"] = [person.names.prose(line, about_them=True) for line in event["details"]]
    return edited


# By the start of a document's name: its type, and how to edit it. A test holds these two lists complete.
EDITS: dict[str, tuple[Any, Callable[[Any, _Person], object]]] = {
    "source ": (SourceState, _source),
    "hold ": (Hold, _hold),
    "named entries": (list[NamedEntry], _named),
    "target ": (TargetState, _target),
    "sync request ": (SyncRequest, _request),
    "webhook ": (Any, _outbox),
    "doubts that hold nobody": (Any, _sentences("warning")),
    "rule warnings": (Any, _sentences()),
    "reload failure": (Any, _sentences("error")),
}
# These have numbers, fingerprints and the names of sources. The rule files must stay as they were written.
LEFT_ALONE = (
    *(SYNCED_FILES, "rule files read at", "rule facts", "held catalogue", "resumed rule files"),
    *("resumed", "planned in the pause", "last plan", "last maintenance", "default rank before runs"),
    *(
        "next user id",
        "read since restore",
        "history start",
        "history line",
        "clock stepped back",
        "last turn",
    ),
    *("daemon ", "push progress ", erased.PREFIX),
)


def rewrite_documents(db: Connection, names: Names, directories: Directories) -> None:
    def edit(row: Row[Any]) -> dict[str, Any]:
        if row.name.startswith(LEFT_ALONE):
            return {}
        known = (each for start, each in EDITS.items() if row.name.startswith(start))
        type_, edited = next(known, (Any, _sentences()))
        old = msgspec.json.decode(row.document, type=type_)
        new = edited(old, _Person(names, directories))
        return {} if new == old else {"document": to_json(new)}

    rows.rewrite(db, tables.state, ["name"], edit)


def rule_files_naming(db: Connection, names: Names) -> list[str]:
    files = state.load(db, SYNCED_FILES, dict[str, str]) or {}
    return sorted(name for name, text in files.items() if names.prose(text) != text)
