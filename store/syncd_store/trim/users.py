"""Folding each user's versions from before the start of history into the last of them."""

from collections.abc import Iterator, Sequence
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, select

from syncd_store import by_hand, former_logins, history, users
from syncd_store.db import tables
from syncd_store.db.bulk import among, to_json
from syncd_store.history import Version
from syncd_store.history_start import HistoryStart, Origins
from syncd_store.ledger import group_keys
from syncd_store.member_since import MemberSince
from syncd_store.model.user import User
from syncd_store.run_times import RunTimes

_audit, _versions = tables.audit.c, tables.user_versions.c
_IDS_A_STEP = 1000  # that are looked at
_RECORDS_A_STEP = 500  # that are folded, unless one user has more


def fold_users(db: Connection, start: HistoryStart) -> Iterator[None]:
    """Fold every user, yielding wherever the store is whole. Advance it only inside a write transaction."""
    folder = _Folder(db, start)
    for first_id in range(0, users.next_id(db), _IDS_A_STEP):
        ids, records = [], 0
        for user_id, count in _unfolded(db, start, first_id):
            ids.append(user_id)
            records += count
            if records >= _RECORDS_A_STEP:
                folder.fold(ids)
                ids, records = [], 0
                yield
        folder.fold(ids)
        yield


def _unfolded(db: Connection, start: HistoryStart, first_id: int) -> Sequence[Row[Any]]:
    """Return who has something to fold, with how many records they have from before the start.

    One version can stay as it is, unless something in it runs out: that is worked out from old definitions.
    """
    count, with_version = func.count(), func.count(_versions.id)
    timed = func.count().filter(_versions.document.contains('"until":'))
    query = (
        select(_audit.user_id, count)
        .outerjoin(tables.user_versions, _versions.id == _audit.version_after)
        .where(_audit.user_id.between(first_id, first_id + _IDS_A_STEP - 1), _audit.run_id <= start.run_id)
        .group_by(_audit.user_id)
        .having((count > 1) | (with_version == 0) | (timed > 0))
    )
    return db.execute(query).all()


class _Folder:
    def __init__(self, db: Connection, start: HistoryStart) -> None:
        self._db, self._start, self._times = db, start, RunTimes(db)
        self._since = MemberSince(db, self._times, start.run_id, start.at)
        self._renames = history.renames_by_run(db)

    def fold(self, ids: list[int]) -> None:
        if not ids:
            return
        db, start = self._db, self._start
        kept: list[dict[str, object]] = []
        logins: list[dict[str, object]] = []
        dropped_records: list[int] = []
        dropped_versions: list[int] = []
        later = select(_audit.user_id).where(among(db, _audit.user_id, ids), _audit.run_id > start.run_id)
        changed_later = set(db.scalars(later.distinct()))
        for versions in history.versions_by_user(db, ids, 0, start.run_id, self._times):
            last = versions[-1]
            # An undo can have brought back someone who was removed by then.
            stays = last.user is not None or last.user_id in changed_later
            if stays:
                kept.append(self._kept_record(versions))
            names = {name for each in versions if each.user for name in former_logins.names_of(each.user)}
            if last.user:
                names -= former_logins.names_of(last.user)
            noted = {last.login} if stays else set()
            for version in versions[:-1] if stays else versions:
                if version.version_id is not None:
                    dropped_versions.append(version.version_id)
                if version.login in noted and not names:
                    dropped_records.append(version.audit_id)
                else:
                    noted.add(version.login)
                    columns = former_logins.record_columns(version.login, version.user_id, names)
                    names = set()
                    logins.append({"record": version.audit_id, **columns})
        for rows in (kept, logins):
            if rows:
                db.execute(tables.audit.update().where(_audit.id == bindparam("record")), rows)
        db.execute(tables.audit.delete().where(among(db, _audit.id, dropped_records)))
        db.execute(tables.user_versions.delete().where(among(db, _versions.id, dropped_versions)))

    def _kept_record(self, versions: list[Version]) -> dict[str, object]:
        last = versions[-1]
        made = by_hand.origins(versions, self._renames)
        ran_out = by_hand.denies_that_ran_out(versions, self._renames)
        origins = Origins(self._start.at, self._start.run_id, self._since.of(versions), made, ran_out)
        return {
            "record": last.audit_id,
            "version_before": None,
            "cause": "",
            "group_keys": group_keys(_groups_named(last.user)),
            "after": to_json(origins),
        }


def _groups_named(user: User | None) -> list[str]:
    """Return the groups that a user is in, or may come to be in with no further record."""
    if user is None:
        return []
    return [*user.access.groups, *(refusal.group for refusal in user.access.refused)]
