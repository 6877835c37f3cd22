"""What a file says of the OUs that rules name."""

from collections.abc import Mapping

from syncd.directory.model.decode import entry_id
from syncd.directory.model.records import OuLookup, RawAttributes


class OuFinder:
    """Is shown every entry of a file. `ids` has the id that each named OU had, by its key."""

    def __init__(self, ids: Mapping[str, str | None], id_attributes: tuple[str, ...]) -> None:
        self._ids, self._id_attributes = ids, id_attributes
        self._containers: dict[str, tuple[str, str]] = {}  # the id and DN of all that is no user, by key
        self._parents_of_users: set[str] = set()

    def take(self, dn: str, key: str, raw: RawAttributes, is_user: bool) -> None:
        if is_user:
            self._parents_of_users.add(key.partition(",")[2])
        else:
            self._containers[key] = entry_id(self._id_attributes, raw, []), dn

    def found(self) -> dict[str, OuLookup]:
        lists_its_ous = bool(self._parents_of_users) and self._parents_of_users <= self._containers.keys()
        by_id = {id_: (key, dn) for key, (id_, dn) in self._containers.items() if id_}
        lookups = {}
        for key, old_id in self._ids.items():
            now_at, dn = by_id.get(old_id or "", (key, ""))
            exists = True if key in self._containers else False if lists_its_ous else None
            lookups[key] = OuLookup(exists, self._containers.get(key, ("",))[0], dn if now_at != key else "")
        return lookups
