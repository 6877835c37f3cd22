"""Finding who is calling, with one query of the store for all the requests that are waiting.

Say that 20 checks arrive while a query is under way. They wait for it to end, and then share the next one.
A request never joins a query that has started, so it sees all that was committed before it came.
"""

import asyncio
from collections.abc import Collection
from typing import NamedTuple

from syncd_store.admin.caller import Caller
from syncd_store.auth.tokens import hash_of
from syncd_store.check_cache import CheckCache, Snapshot, View, Wanted

_MOST_A_TRIP = 200  # requests that share a query


class Identified(NamedTuple):
    """A caller, and the snapshot that has them and the users whom they ask about."""

    caller: Caller
    snapshot: Snapshot


class _Waiting(NamedTuple):
    wanted: Wanted
    view: asyncio.Future[View | None]


class TokenLookup:
    """The queue of requests that wait for the store. Only the event loop's thread may join it."""

    def __init__(self, reader: CheckCache) -> None:
        self.reader = reader
        self._waiting: list[_Waiting] = []
        self._trips: asyncio.Task[None] | None = None

    async def holder(self, secret: str, logins: Collection[str] = ()) -> Identified | None:
        """Find the active user whose access token this is, and read the users with these logins too."""
        token = hash_of(secret)
        view = await self._join_next_trip(Wanted(token, logins))
        if view is None:
            return None
        caller = view.holder(token)
        if caller is None or not caller.user.active:
            return None
        return Identified(caller, view.snapshot)

    async def named(self, login: str) -> Identified | None:
        """Find the user whom a proxy names, active or not."""
        view = await self._join_next_trip(Wanted(None, [login]))
        if view is None:
            return None
        caller = view.snapshot.caller(login)
        return Identified(caller, view.snapshot) if caller else None

    def _join_next_trip(self, wanted: Wanted) -> asyncio.Future[View | None]:
        view: asyncio.Future[View | None] = asyncio.Future()
        self._waiting.append(_Waiting(wanted, view))
        if self._trips is None or self._trips.done():
            self._trips = asyncio.create_task(self._make_trips())
        return view

    async def _let_others_join(self) -> None:
        """Give the loop further turns for as long as each brings more requests, since a query costs more."""
        count = 0
        while count < len(self._waiting) < _MOST_A_TRIP:
            count = len(self._waiting)
            # A request that has just come needs one turn to start, and one to get here.
            await asyncio.sleep(0)
            await asyncio.sleep(0)

    async def _make_trips(self) -> None:
        while self._waiting:
            await self._let_others_join()
            batch, self._waiting = self._waiting[:_MOST_A_TRIP], self._waiting[_MOST_A_TRIP:]
            try:
                view = await self.reader.view([request.wanted for request in batch])
            except Exception as error:
                for request in batch:
                    if not request.view.cancelled():
                        request.view.set_exception(error)
            else:
                for request in batch:
                    if not request.view.cancelled():
                        request.view.set_result(view)
