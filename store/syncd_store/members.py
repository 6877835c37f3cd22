"""A group's members, now or at some past time, with why each is there, since when and until when.

A `viewer` is whoever asks, and gets only what they may see. None is the operator, who sees everything.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from sqlalchemy import Connection, select

from syncd_store import history, runs, users
from syncd_store.admin.caller import KINDS, Caller
from syncd_store.db import tables
from syncd_store.db.bulk import batches
from syncd_store.errors import NotFound
from syncd_store.granting_rules import GrantingRules
from syncd_store.member_since import MemberSince
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import membership_spans
from syncd_store.model.user import ManualDeny, User
from syncd_store.output.members import MemberRecord, name_of
from syncd_store.output.records import group_records, timestamp
from syncd_store.past import as_of
from syncd_store.run_times import RunTimes

BATCH = 5000

_audit = tables.audit.c


class Member(NamedTuple):
    user: User  # whole, for deciding what to offer; only the record may be shown
    record: MemberRecord


class Members:
    """The report of one group. Making it raises Forbidden if the viewer may see none of the members."""

    def __init__(
        self, db: Connection, spelling: str, at: float | None = None, viewer: Caller | None = None
    ) -> None:
        kinds = viewer.require_members(spelling) if viewer else KINDS
        owned = viewer.owned_group(spelling) if viewer else None
        self._db, self._view = db, as_of(db, at)
        self.at = self._view.at
        self._times = RunTimes(db)
        self._run_id = runs.last_id(db) if at is None else self._times.last_run_by(self.at)
        self._since = MemberSince(db, self._times, self._run_id, self.at)
        if owned and at is not None:
            self.group = self._same_group_then(owned)
        else:
            self.group = self._view.group(spelling)
        self._search = users.UserSearch(groups=(self.group,), kinds=kinds)
        self._rules = GrantingRules(db, self.group, self._run_id)
        # A rule's name can tell the rank that it gives, so it takes what `explain` takes.
        self._kinds_with_rules = viewer.wholly_seen_kinds() if viewer and not owned else KINDS

    def page(self, limit: int, after: str = "") -> list[Member]:
        """Return up to `limit` members, in order of login, that come after the login `after`."""
        return self._described(list(islice(self._view.users(self._search, after), limit)))

    def records(self) -> Iterator[MemberRecord]:
        """Yield every member, in order of login, without holding them all in memory."""
        for batch in batches(self._view.users(self._search), BATCH):
            yield from (member.record for member in self._described(batch))

    def _same_group_then(self, name: str) -> str:
        """Follow an owner's group back through its renames. Another group may once have had its name."""
        renames, key = history.renames_by_run(self._db), fold_name(name)
        later = select(_audit.run_id, _audit.subject_key, _audit.action).where(
            _audit.run_id > self._run_id, _audit.kind == "group", _audit.action.in_(("create", "rename"))
        )
        for run_id, subject, action in self._db.execute(later.order_by(_audit.id.desc())).all():
            if subject != key:
                continue
            if action == "create":
                raise NotFound(f"as of {timestamp(self.at)}, {name} did not exist yet")
            key = next(old for old, new in renames[run_id].items() if fold_name(new) == key)
        for then in self._view.catalogue.groups:
            if fold_name(then) == key:
                return then
        raise NotFound(f"as of {timestamp(self.at)}, {name} did not exist yet")

    def _described(self, found: list[User]) -> list[Member]:
        ids = [user.id for user in found]
        began = {
            versions[0].user_id: self._since.of(versions).get(self.group)
            for versions in history.versions_by_user(self._db, ids, 0, self._run_id, self._times)
        }
        return [Member(user, self._record(user, began.get(user.id))) for user in found]

    def _record(self, user: User, since: float | None) -> MemberRecord:
        catalogue = self._view.catalogue
        grant = next((g for g in user.manual.grants if catalogue.group_name(g.group) == self.group), None)
        ends = (end for group, _, end in membership_spans(user, catalogue) if group == self.group)
        return {
            "login": user.login,
            "name": name_of(user.attributes) or None,
            "kind": user.kind,
            "manager": user.attributes.get("manager"),
            "by_rule": self.group in user.ruling.grants,
            "rules": self._rules.of(user) if user.kind in self._kinds_with_rules else None,
            "granted_by": grant.by if grant else None,
            "reason": grant.reason if grant else None,
            "granted_until": timestamp(grant.until) if grant else None,
            "since": timestamp(since),
            "until": timestamp(next(ends, None)),
        }


def denied_by_hand(
    db: Connection, group: str, viewer: Caller, after: str = ""
) -> Iterator[tuple[User, ManualDeny]]:
    """Yield each user who is denied the group by hand now, with that deny, in order of login."""
    search = users.UserSearch(kinds=viewer.require_members(group), denied_by_hand=True)
    for user in users.current(db, search, time.time(), after):
        for deny in user.manual.denies:
            if viewer.catalogue.group_name(deny.group) == group:
                yield user, deny


def groups_seen(db: Connection, viewer: Caller) -> Sequence[Mapping[str, Any]]:
    """Return the records of the groups that the viewer may see, with None for a count that they may not."""
    viewer.require_some_groups()
    owned, sees_everyone = set(viewer.owned_groups), viewer.sees_everyones("permissions")
    counts = users.count_by_group(db, time.time()) if owned or sees_everyone else {}
    sees_every_group = viewer.may("read definitions")
    return [
        record if sees_everyone or record["name"] in owned else {**record, "member_count": None}
        for record in group_records(viewer.catalogue, counts)
        if sees_every_group or record["name"] in owned
    ]
