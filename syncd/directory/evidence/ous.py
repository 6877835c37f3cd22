"""Looking up the OUs that rules name: whether each is there, and where the one that was there has gone."""

from collections.abc import Mapping

from syncd.directory.changes.lookups import ANYTHING, Lookups, key_of
from syncd.directory.model.decode import entry_id
from syncd.directory.model.records import OuLookup
from syncd.directory.protocol.errors import NoSuchBaseError
from syncd.directory.protocol.search import first_entry
from syncd_mappings.dn import is_under


def look_up_ous(lookups: Lookups, ids: Mapping[str, str | None]) -> dict[str, OuLookup]:
    """`ids` has the id that each OU had, by its key."""
    return {key: _look_up(lookups, key, old_id) for key, old_id in ids.items()}


def _look_up(lookups: Lookups, key: str, old_id: str | None) -> OuLookup:
    lookups.tick(0)
    if any(key != key_of(base) and is_under(key_of(base), key) for base in lookups.bases):
        return OuLookup(True)  # above the base, where the account need have no rights
    try:
        found = first_entry(lookups.connection, key, ANYTHING, lookups.own_ids, "base")
    except NoSuchBaseError:
        found = None
    id_ = entry_id(lookups.own_ids, found[1], []) if found else ""
    moved_to = ""
    if old_id and old_id != id_:
        for base in lookups.bases:
            old = first_entry(lookups.connection, base, f"(|{lookups.id_terms(old_id)})", ("1.1",), "sub")
            if old and key_of(old[0]) != key:
                moved_to = old[0]
    return OuLookup(found is not None, id_, moved_to)
