"""Finding a token's holder: at once if that takes no waiting, or else by one query for all who wait."""

import asyncio
from collections.abc import Callable, Collection
from contextlib import ExitStack

from syncd.web.resolver_cache import ResolverCache
from syncd_store.admin.caller import Caller
from syncd_store.auth.tokens import hash_of
from syncd_store.check_cache import CheckCache, View

_MOST_A_TRIP = 200


class TokenLookup:
    """A request joins only a query that starts after it came, so it sees all that was committed before."""

    def __init__(self, reader: CheckCache) -> None:
        self.reader, self.resolver = reader, ResolverCache()
        self._waiting: list[tuple[str | None, Collection[str], asyncio.Future[View | None]]] = []
        self._trips: asyncio.Task[None] | None = None
        self._arrived: list[Callable[[], None]] = []

    async def look(self, secret: str, logins: Collection[str] = ()) -> tuple[Caller, View] | None:
        """None unless the secret is an active user's access token."""
        token = hash_of(secret)
        view = self.reader.view_at_once(token, logins) or await self._next_trip(token, logins)
        return self._holder(token, view)

    def look_at_once(self, secret: str, logins: Collection[str] = ()) -> tuple[Caller, View] | None:
        """The same, but None too if the answer would take waiting."""
        token = hash_of(secret)
        return self._holder(token, self.reader.view_at_once(token, logins))

    def with_the_others(self, answer: Callable[[], None]) -> None:
        """Calls it once the loop has read its other sockets, so that one look at the store does for all."""
        if not self._arrived:
            asyncio.get_running_loop().call_soon(self._answer_the_arrived)
        self._arrived.append(answer)

    def _answer_the_arrived(self) -> None:
        arrived, self._arrived = self._arrived, []
        with self.reader.one_look(), ExitStack() as answers:  # one that raises strands no other
            for answer in reversed(arrived):
                answers.callback(answer)

    def _holder(self, token: str, view: View | None) -> tuple[Caller, View] | None:
        if view is None or token not in view.holders:
            return None
        caller = self.resolver.caller(view.holders[token], view.catalogue)
        return (caller, view) if caller.user.active else None

    async def named(self, login: str) -> Caller | None:
        """The user whom a proxy names, active or not."""
        view = self.reader.view_at_once(None, [login]) or await self._next_trip(None, [login])
        return self.resolver.caller(user, view.catalogue) if view and (user := view.users[login]) else None

    def _next_trip(self, token: str | None, logins: Collection[str]) -> asyncio.Future[View | None]:
        answer: asyncio.Future[View | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((token, logins, answer))
        if self._trips is None or self._trips.done():
            self._trips = asyncio.create_task(self._make_trips())
        return answer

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
