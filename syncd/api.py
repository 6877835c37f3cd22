"""Asking the store from another Python program."""

import os
import re
import time
from pathlib import Path
from typing import Literal, Self

from syncd.settings import SettingsError, load_settings
from syncd_store import state, users
from syncd_store.auth import sign_ins
from syncd_store.check_cache import CheckCache
from syncd_store.db.database import Store
from syncd_store.db.urls import checked_url
from syncd_store.errors import NotFound, StoreError
from syncd_store.model.resolver import resolved
from syncd_store.output.records import Report, privilege_report

__all__ = ["AccessStore", "NotFound", "Report", "SettingsError", "StoreError", "open_store"]


class AccessStore:
    """An open store. Share one between threads; open another after a fork.

    Every method raises StoreError when the database fails, and never answers from an outdated cache instead.
    """

    def __init__(self, store: Store, max_staleness: float) -> None:
        self._store = store
        self._reader = CheckCache(store, max_staleness)

    def can(self, login: str, level: Literal["read", "update"], application: str, resource: str) -> bool:
        """Say whether the user may read or update the resource. An unknown or inactive user may not.

        The answer is at most `max_staleness` seconds behind the store.
        """
        return self._reader.decide(login, level, application, resource).allowed

    def report(self, login: str) -> Report:
        """Return the user's privilege report, as `syncd report --json` prints it. Raises NotFound."""
        with self._reader.checked_store().reading() as db:
            catalogue = state.catalogue(db)
            return privilege_report(resolved(users.get(db, login), catalogue, time.time()), catalogue)

    def members(self, group: str) -> list[str]:
        """Return the logins of an access control group's members, in order. Raises NotFound."""
        with self._reader.checked_store().reading() as db:
            search = users.UserSearch(groups=(state.catalogue(db).require_group(group),))
            return [user.login for user in users.scan(db, search, time.time())]

    def record_sign_in(self, login: str) -> bool:
        """Keep the account from being disabled as unused. Return False if there is no such active user."""
        return sign_ins.record_sign_in(self._reader.checked_store(), login, time.time())

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_store(location: str | os.PathLike[str] | None = None, *, max_staleness: float = 1.0) -> AccessStore:
    """Open a store by its URL or its settings file's path; by default, the one that `syncd` would find."""
    if not 0 <= max_staleness < float("inf"):
        raise ValueError("max_staleness is a number of seconds, 0 or more")
    if isinstance(location, str) and re.search(r"://|^(postgres|sqlite)[\w+]*:", location):
        try:
            url = checked_url(location)
        except ValueError as mistake:
            raise StoreError(f"a store's URL {mistake}") from None
    else:
        url = load_settings(None if location is None else Path(location)).store.url
    store = Store(url, create=False, claim=False)  # it follows a restore, so it need not prevent one
    if not store.exists:
        store.close()
        raise StoreError(f"there is no store at {store.name}: `syncd sync` creates it")
    return AccessStore(store, max_staleness)
