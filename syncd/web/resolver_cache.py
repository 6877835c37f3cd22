"""The resolver's answers, kept for as long as it would give the same again.

Users and catalogues never change: an edit makes new ones. So an answer holds for the very objects that it was
worked out from, until the user's next expiry. For the event loop's thread only.
"""

import math
import time
from functools import cached_property
from typing import Any

from syncd_store.admin.caller import Caller, Operation
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.resolver import Decision, decide, next_expiry, resolved
from syncd_store.model.user import User

_MOST_KEPT = 100_000
_LONGEST_KEPT = 200  # characters of an application and a resource, which any caller can make up


class _KeptCaller(Caller, frozen=True, dict=True):
    @cached_property
    def _rights(self) -> dict[Operation, bool]:
        return {}

    def may(self, operation: Operation) -> bool:
        if operation not in self._rights:
            self._rights[operation] = super().may(operation)
        return self._rights[operation]


class ResolverCache:
    def __init__(self) -> None:
        self._catalogue: Catalogue | None = None
        # Each answer with its span of time, and its user, whose id() no other can then take.
        self._kept: dict[object, tuple[Any, float, float, User]] = {}

    def caller(self, user: User, catalogue: Catalogue) -> Caller:
        """The user as of now, active or not."""
        now = time.time()
        caller: Caller | None = self._get(id(user), catalogue, now)
        if caller is None:
            caller = _KeptCaller(resolved(user, catalogue, now), catalogue)
            self._keep(id(user), caller, user, now)
        return caller

    def decide(
        self, user: User | None, catalogue: Catalogue, now: float, level: str, application: str, resource: str
    ) -> Decision:
        key = id(user), level, application, resource
        decision: Decision | None = self._get(key, catalogue, now)
        if decision is None:
            decision = decide(user, catalogue, now, level, application, resource)
            if user and len(application) + len(resource) <= _LONGEST_KEPT:
                self._keep(key, decision, user, now)
        return decision

    def _get(self, key: object, catalogue: Catalogue, now: float) -> Any:
        if catalogue is not self._catalogue or len(self._kept) > _MOST_KEPT:
            self._catalogue, self._kept = catalogue, {}
        kept = self._kept.get(key)
        return kept[0] if kept and kept[1] <= now < kept[2] else None

    def _keep(self, key: object, answer: object, user: User, now: float) -> None:
        self._kept[key] = answer, now, next_expiry(user, now) or math.inf, user
