"""Letting /healthz fail once a newer syncd has migrated the store, and yet not hang when the store does."""

import asyncio
import math
import time
from contextlib import suppress

from syncd_store.db.database import Store
from syncd_store.errors import StoreError

_LOOK_EVERY = 1.0
_LONGEST_WAIT = 0.2


class RevisionWatch:
    """Only the event loop's thread may use it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._looking: asyncio.Task[None] | None = None
        self._looked_at = -math.inf

    async def raise_if_newer(self) -> None:
        is_looking = self._looking is not None and not self._looking.done()
        if not is_looking and time.monotonic() >= self._looked_at + _LOOK_EVERY:
            self._looked_at = time.monotonic()
            self._looking = asyncio.create_task(asyncio.to_thread(self._look))
            await asyncio.wait([self._looking], timeout=_LONGEST_WAIT)
        self._store.raise_if_newer()

    def _look(self) -> None:
        with suppress(StoreError), self._store.reading():
            pass  # each transaction begins by noting the revision
