"""What the store remembers of each target. The names of these fields are part of the store's format."""

from collections.abc import Collection, Iterable, Iterator

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.targets.model import Account, RemoteGroup
from syncd_store import deliveries, state, target_links
from syncd_store.db import locks
from syncd_store.db.bulk import to_json
from syncd_store.db.database import reading
from syncd_store.erase import erased
from syncd_store.erase.erased import mask
from syncd_store.erase.names import pseudonym
from syncd_store.model import clock
from syncd_store.model.names import fold_name

_PREFIX = "target "
_PROGRESS = "push progress "


NONE: frozenset[int] = frozenset()
ASSUME_REMOVED = "assume removed"  # the action of a held step that is only ever approved, and never sent
REFUSAL_LASTS = 86400.0  # seconds for which a value that the target does not take is not sent again


class RefusedDetail(Struct, frozen=True, array_like=True):
    value: str
    why: str
    until: float  # it is not sent again before then, unless the value changes

    def keeps_back(self, value: str, now: float) -> bool:
        return value == self.value and now < clock.end_of_wait(self.until - REFUSAL_LASTS, self.until, now)


class Link(Struct, omit_defaults=True, gc=False):
    """One user at one target. It outlasts the user, so that nobody else is given their account.

    Its sets and dicts are replaced and never edited, since links share them.
    """

    user_id: int
    login: str = ""
    name: str = ""  # that the account is to have
    external_id: str = ""  # the id of their entry, which marks an account as theirs
    account: Account | None = None  # as last seen
    hidden: bool = False  # the target no longer shows it. Some hide an inactive account, and some delete it
    # Where accounts are known by name: one that had groups, and that a list has left out since.
    missing_id: str = ""
    creating: bool = False  # a request to create it may have got through
    given_address_as_name: bool = False  # syncd chose that name, and so may choose another

    # Groups are known by their key in TargetState.groups.
    groups: frozenset[int] = NONE  # that the account was seen in
    unsure: frozenset[int] = NONE  # that it may be in, though the target does not show that
    once_shown: frozenset[int] = NONE  # those of them, or of `removed_unseen`, whose list did show it once
    added_unseen: frozenset[int] = NONE  # those of them whose addition was accepted
    removed_unseen: frozenset[int] = NONE  # whose removal was accepted, with no list to confirm it
    seen_to_stay: frozenset[int] = NONE  # that it was still shown in after its removal was sent
    # What the store said when all was last delivered. Its own removals are told from drift by these.
    granted: frozenset[int] = NONE
    was_active: bool = False
    is_owed: bool = False  # a change in the store has yet to get through, so it is no drift when it does

    altered: dict[str, tuple[str, str]] = {}  # by detail: what was sent, and what the target made of it
    refused_details: dict[str, RefusedDetail] = {}
    refused: str = ""  # why
    refused_what: str = ""  # which writes. Unlike the target's words, this stays the same from try to try
    keeps_access: bool = False  # what was refused is a removal or a deactivation
    retry: bool = False  # sooner than the next comparison
    tries: int = 0
    retry_at: float = 0

    erased: bool = False  # the user was erased, so the store keeps only hashes of what names the account
    id_is_personal: bool = False  # the id of that account names them too

    @property
    def is_unconfirmed(self) -> bool:
        return bool(self.added_unseen or self.removed_unseen)


class ListedGroup(Struct, frozen=True):
    """An access group that is delivered."""

    name: str
    listed_as: str  # the item of the `groups` setting that took it in
    former_name: str = ""
    remote: RemoteGroup | None = None
    older_names: tuple[str, ...] = ()  # before the former one; the target may have missed several renames
    why_missing: str = ""  # why it has no `remote`, though it has members
    refused_name: RefusedDetail | None = None
    members_shown: int = 0  # when its list was last read


class Step(Struct, frozen=True, omit_defaults=True, gc=False):
    """One write. plan.py lists the actions."""

    action: str
    name: str  # of the account, or of the group in a step that has no account
    user_id: int = 0  # 0 for a member whom the store does not know
    account_id: str = ""
    group_key: int = 0
    group: str = ""
    drift: bool = False  # no change in the store explains it
    repeat: bool = False  # it was accepted before, and never shown. It is sent again quietly
    unconfirmed: bool = False  # of a step that was sent: the target accepted it, and does not show it

    @property
    def takes_access(self) -> bool:
        return self.action in ("deactivate", "remove")

    @property
    def key(self) -> str:
        """An approval names a step by this. It gives an account only to the user who was shown."""
        key = f"{self.action} {self.group_key} {self.account_id}"
        return key if self.takes_access else f"{key} for {self.user_id}"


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
    must_compare: bool = False  # a push has begun and not ended well, or a hold was approved
    trusted: bool = False  # a comparison has ended with nothing held
    partly_kept: bool = False  # `trusted` is off because keeping members left some removals held
    hold: TargetHold | None = None
    approved: frozenset[str] = frozenset()  # keys of steps
    drift: int = 0  # what the last comparison mended
    strangers: dict[str, list[str]] = {}  # by group, the members whom the store does not know
    problems: list[str] = []  # with groups
    error: str = ""
    failing_since: float | None = None
    not_before: float = 0  # the target asked to be left alone until then
    asked_at: float = 0  # when it asked for that
    last_request_at: float = 0  # kept only with a `rate`
    forms: str = ""  # in which the details were sent that it has refused or altered
    unconfirmed_users: int = 0
    users_lacking_details: int = 0
    # From a restore until a store that has caught up finds nothing to hold: the strangers of the backup.
    strangers_before_restore: frozenset[str] | None = None
    # The same, for as long after that as members are hidden, since newer ones may yet come to light.
    strangers_before_blind_restore: frozenset[str] | None = None
    # Where members are not shown, the ids of the ownerless accounts stand in for the strangers.
    ownerless_ids: frozenset[str] | None = None
    must_sweep: bool = False  # from a restore until the groups that hide members have been cleared out
    gains_wait: bool = False  # the last push gave nothing, as the store had not caught up since a restore

    def left_alone_until(self, now: float) -> float:
        return clock.end_of_wait(self.asked_at or self.failing_since or 0, self.not_before, now)

    @property
    def strangers_of_the_backup(self) -> frozenset[str] | None:
        """These are None unless a member that is found now may have been added since a restored backup."""
        if self.strangers_before_restore is not None:
            return self.strangers_before_restore
        return self.strangers_before_blind_restore


class Progress(Struct, frozen=True):
    doing: str
    done: int = 0
    total: int = 0  # 0 if it is not known


_decode = msgspec.json.Decoder(Link).decode


def push_lock_name(target: str) -> str:
    return f"push {target}"


def load_target(db: Connection, name: str) -> TargetState:
    return state.load(db, _PREFIX + name, TargetState) or TargetState()


def load_targets(db: Connection) -> dict[str, TargetState]:
    return state.load_all(db, _PREFIX, TargetState)


def save_target(db: Connection, name: str, value: TargetState) -> None:
    state.save(db, _PREFIX + name, value)


def load_progress(db: Connection, name: str) -> Progress | None:
    """Return how far the push is that is running now. One that was killed leaves its note behind."""
    progress = state.load(db, _PROGRESS + name, Progress)
    return progress if progress and locks.is_held(db, push_lock_name(name)) else None


def save_progress(db: Connection, name: str, progress: Progress | None) -> None:
    state.save(db, _PROGRESS + name, progress)


def each_link(db: Connection, name: str, user_ids: Collection[int] | None = None) -> Iterator[Link]:
    return map(_decode, target_links.documents(db, name, user_ids))


def load_links(db: Connection, name: str, user_ids: Collection[int] | None = None) -> dict[int, Link]:
    return {link.user_id: link for link in each_link(db, name, user_ids)}


def refused_links(db: Connection, name: str) -> list[Link]:
    return list(map(_decode, target_links.refused_documents(db, name)))


def as_stored(link: Link) -> Link:
    """Return the link without what a target has shown of an erased user.

    `match.recognise_erased` gives a pass the names back, in memory, once the target shows them.
    """
    if not link.erased:
        return link
    account, name = link.account, pseudonym(link.user_id)
    if account:
        id_ = mask(account.id) if link.id_is_personal else account.id
        account = Account(id_, mask(account.name), account.active, external_id=mask(account.external_id))
    return replace(
        link,
        login=name,
        name=name,
        external_id=mask(link.external_id),
        account=account,
        hidden=link.hidden or link.id_is_personal,  # so that the target is not asked for the hash
        altered={},
        refused_details={},
    )


def save_links(db: Connection, name: str, links: Iterable[Link]) -> None:
    """Save the links. One that says nothing is deleted."""
    links = list(map(as_stored, links))
    rows = (
        target_links.LinkRow(
            link.user_id, link.account.id if link.account else None, bool(link.refused), to_json(link)
        )
        for link in links
        if link.account or link.creating or link.refused or link.missing_id
    )
    if links:
        target_links.replace(db, name, [link.user_id for link in links], rows)


class Records:
    """This asks the store about users who are not part of a pass. Call it outside a transaction."""

    def __init__(self, db: Connection, name: str) -> None:
        self._db, self._name = db, name

    def owner_of(self, account_id: str) -> Link | None:
        with reading(self._db):
            document = target_links.document_of_account(self._db, self._name, account_id)
            document = document or target_links.document_of_account(self._db, self._name, mask(account_id))
        return None if document is None else _decode(document)

    def holders_of(self, logins: Collection[str]) -> dict[str, set[int]]:
        """Return, by folded login, the ids of all users who have ever had it."""
        with reading(self._db):
            holders = target_links.holders_of_logins(self._db, logins)
        for key, ids in self.erased_holders_of(logins).items():
            holders.setdefault(key, set()).update(ids)
        return holders

    def erased_holders_of(self, names: Collection[str]) -> dict[str, set[int]]:
        """Return, by folded name, the ids of the erased users who had it as a login or an address."""
        with reading(self._db):
            by_mask = erased.ids_by_mask(self._db)
        masks = ((name, mask(name)) for name in (names if by_mask else ()))
        return {fold_name(name): by_mask[masked] for name, masked in masks if masked in by_mask}

    def count_accounts(self) -> int:
        with reading(self._db):
            return deliveries.count_accounts(self._db, self._name)

    def all_links(self) -> list[Link]:
        with reading(self._db):
            return list(each_link(self._db, self._name))
