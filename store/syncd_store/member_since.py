"""Since when a user has been in each of their groups without a break."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, partial

from sqlalchemy import Connection, select

from syncd_store import history, state
from syncd_store.db import tables
from syncd_store.history import Version
from syncd_store.model.names import fold_name
from syncd_store.model.resolver import next_expiry, resolve
from syncd_store.model.user import User
from syncd_store.run_times import RunTimes

_runs, _catalogues = tables.runs.c, tables.catalogues.c


class MemberSince:
    """It answers for the time `at`, by which `run_id` was the last run."""

    def __init__(self, db: Connection, times: RunTimes, run_id: int, at: float) -> None:
        self._at, self._renames = at, history.renames_by_run(db)
        query = select(_runs.id, _runs.at).where(_runs.id == _catalogues.run_id, _runs.id <= run_id)
        self._redefined_at = {id_: times.of(id_, recorded) for id_, recorded in db.execute(query)}
        self._redefinitions = sorted(self._redefined_at)
        self._stored_catalogue = lru_cache(maxsize=8)(partial(state.catalogue, db))

    def of(self, versions: Sequence[Version]) -> dict[str, float]:
        """Return when each membership began, by group. `versions` are all of one user's up to that run."""
        first = versions[0]
        since = dict(first.origins.member_since) if first.origins else {}
        for version, following in zip(versions, [*versions[1:], None], strict=True):
            if version.origins:
                run_id, at = version.origins.run_id, version.origins.at
            else:
                run_id, at = version.run_id, version.at
                since = self._moved_on(since, version.user.access.groups if version.user else (), run_id, at)
            if version.user:
                for moment in self._changes_with_no_version(version.user, run_id, at, following):
                    since = self._moved_on(since, *moment)
        return since

    def _moved_on(
        self, since: dict[str, float], groups: Iterable[str], run_id: int | None, at: float
    ) -> dict[str, float]:
        if new_names := self._renames.get(run_id or 0):
            since = {new_names.get(fold_name(group), group): began for group, began in since.items()}
        by_key = {fold_name(group): began for group, began in since.items()}
        return {group: by_key.get(fold_name(group), at) for group in groups}

    def _changes_with_no_version(
        self, user: User, run_id: int, at: float, following: Version | None
    ) -> Iterator[tuple[Sequence[str], int | None, float]]:
        """Yield the user's groups after each expiry, and after each redefinition that can matter to one."""
        later = self._redefinitions[bisect_right(self._redefinitions, run_id) :] if user.manual.ends else []
        stops: list[tuple[int | None, float]] = [
            (id_, self._redefined_at[id_]) for id_ in later if following is None or id_ < following.run_id
        ]
        for redefined_in, stop in [*stops, (None, following.at if following else self._at)]:
            is_the_end = redefined_in is None and following is None
            while (expiry := next_expiry(user, at)) is not None:
                if expiry > stop or (expiry == stop and not is_the_end):
                    break
                at = expiry
                yield self._groups(user, run_id, at), None, at
            if redefined_in is not None:
                run_id, at = redefined_in, stop
                yield self._groups(user, run_id, at), run_id, at

    def _groups(self, user: User, run_id: int, at: float) -> Sequence[str]:
        place = bisect_right(self._redefinitions, run_id)
        catalogue = self._stored_catalogue(self._redefinitions[place - 1] if place else 0)
        return resolve(user.ruling, user.manual, catalogue, at).groups
