"""What the store remembers of each target. The names of these fields are part of the store's format."""

from collections.abc import Collection, Iterable

import msgspec
from msgspec import Struct
from sqlalchemy import Connection

from syncd.targets.model import Account, RemoteGroup
from syncd_store import state, target_links
from syncd_store.db.bulk import to_json

_PREFIX = "target "


class Link(Struct, omit_defaults=True):
    """One user at one target. It outlasts the user, so that nobody else is given their account."""

    user_id: int
    login: str = ""
    name: str = ""  # that the account is to have
    external_id: str = ""
    account: Account | None = None  # as last seen
    creating: bool = False  # a request to create it may have got through
    # Groups are known by their key in TargetState.groups.
    groups: frozenset[int] = frozenset()  # that the account was seen in
    unsure: frozenset[int] = frozenset()  # that it may be in, though the target has not shown that
    # What the store said when all was last delivered. Its own removals are told from drift by these.
    granted: frozenset[int] = frozenset()
    was_active: bool = False
    altered: dict[str, tuple[str, str]] = {}  # by field: what was sent, and what the target made of it
    refused: str = ""  # why
    keeps_access: bool = False  # what was refused is a removal or a deactivation
    retry: bool = False  # sooner than the next comparison


class ListedGroup(Struct, frozen=True):
    """An access group that is delivered."""

    name: str
    listed_as: str  # the item of the `groups` setting that took it in
    former_name: str = ""
    remote: RemoteGroup | None = None
    older_names: tuple[str, ...] = ()  # before the former one; the target may have missed several renames


class Step(Struct, frozen=True, omit_defaults=True):
    """One write. plan.py lists the actions."""

    action: str
    name: str  # of the account, or of the group in a step that has no account
    user_id: int = 0  # 0 for a member whom the store does not know
    account_id: str = ""
    group_key: int = 0
    group: str = ""
    drift: bool = False  # no change in the store explains it

    @property
    def takes_access(self) -> bool:
        return self.action in ("deactivate", "remove")

    @property
    def key(self) -> str:
        return f"{self.action} {self.group_key} {self.account_id}"


class TargetHold(Struct, frozen=True):
    since: float
    reason: str
    steps: tuple[Step, ...]


class TargetState(Struct, kw_only=True):
    address: str = ""  # the kind and URL that the links are of
    basis: str = ""  # a fingerprint of the settings at the last comparison
    groups: dict[int, ListedGroup] = {}
    last_group_key: int = 0
    run_id: int = 0  # the store was delivered up to this run
    pushed_at: float | None = None
    compared_at: float | None = None
    retried_at: float = 0
    must_compare: bool = False  # a push was cut short, or left something to the next comparison
    trusted: bool = False  # a comparison has ended with nothing held
    hold: TargetHold | None = None
    approved: frozenset[str] = frozenset()  # keys of steps
    drift: int = 0  # what the last comparison mended
    strangers: dict[str, list[str]] = {}  # by group, the members whom the store does not know
    problems: list[str] = []  # with groups
    error: str = ""
    failing_since: float | None = None
    not_before: float = 0  # the target asked to be left alone until then


_decode = msgspec.json.Decoder(Link).decode


def push_lock_name(target: str) -> str:
    return f"push {target}"


def load_target(db: Connection, name: str) -> TargetState:
    return state.load(db, _PREFIX + name, TargetState) or TargetState()


def load_targets(db: Connection) -> dict[str, TargetState]:
    return state.load_all(db, _PREFIX, TargetState)


def save_target(db: Connection, name: str, value: TargetState) -> None:
    state.save(db, _PREFIX + name, value)


def load_links(db: Connection, name: str, user_ids: Collection[int] | None = None) -> dict[int, Link]:
    return {link.user_id: link for link in map(_decode, target_links.documents(db, name, user_ids))}


def refused_links(db: Connection, name: str) -> list[Link]:
    return list(map(_decode, target_links.refused_documents(db, name)))


def save_links(db: Connection, name: str, links: Iterable[Link]) -> None:
    """One that says nothing is deleted."""
    links = list(links)
    rows = (
        target_links.LinkRow(
            link.user_id, link.account.id if link.account else None, bool(link.refused), to_json(link)
        )
        for link in links
        if link.account or link.creating or link.refused
    )
    if links:
        target_links.replace(db, name, [link.user_id for link in links], rows)
