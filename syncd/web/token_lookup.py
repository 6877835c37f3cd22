"""Finding a token's holder, with one query to the store for all the requests that are waiting."""

import asyncio
import time
from collections.abc import Collection

from syncd_store.admin.caller import Caller
from syncd_store.auth.tokens import hash_of
from syncd_store.check_cache import CheckCache, View
from syncd_store.model.resolver import resolved

_MOST_A_TRIP = 200


class TokenLookup:
    """A request joins only a query that starts after it came, so it sees all that was committed before."""

    def __init__(self, reader: CheckCache) -> None:
        self.reader = reader
        self._waiting: list[tuple[str, Collection[str], asyncio.Future[View | None]]] = []
        self._trips: asyncio.Task[None] | None = None

    async def look(self, secret: str, logins: Collection[str] = ()) -> tuple[Caller, View] | None:
        """None unless the secret is an active user's access token."""
        token = hash_of(secret)
        answer: asyncio.Future[View | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((token, logins, answer))
        if self._trips is None or self._trips.done():
            self._trips = asyncio.create_task(self._make_trips())
        view = await answer
        if view is None or token not in view.holders:
            return None
        user = resolved(view.holders[token], view.catalogue, time.time())
        return (Caller(user, view.catalogue), view) if user.active else None

    async def _make_trips(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting[:_MOST_A_TRIP], self._waiting[_MOST_A_TRIP:]
            try:
                # Not the routes' own threads, which may all be edits that wait for a sync to commit.
                view = await asyncio.to_thread(self.reader.view, [request[:2] for request in batch])
            except Exception as error:
                for *_, answer in batch:
                    if not answer.done():
                        answer.set_exception(error)
            else:
                for *_, answer in batch:
                    if not answer.done():
                        answer.set_result(view)
