"""How logins and the catalogue's names compare."""

import unicodedata
from collections.abc import Iterable

from syncd_mappings.dn import fold_value
from syncd_store.errors import NotFound

# Applications, resources, roles and groups compare by `fold_value`, as in the rule files that define them.
__all__ = ["defined_name", "fold_name", "fold_value"]


def fold_name(name: str) -> str:
    """Return the form in which spellings that differ in case or Unicode composition are equal."""
    if name.isascii():
        return name if name.islower() else name.lower()  # one string in memory, not two
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())


def defined_name(kind: str, spelling: str, names: Iterable[str]) -> str:
    """Return the name as it is defined, given in any case, or raise NotFound with the nearest."""
    by_key = {fold_value(name): name for name in names}
    if fold_value(spelling) in by_key:
        return by_key[fold_value(spelling)]
    from difflib import get_close_matches

    hints = [
        f"; the nearest is '{by_key[key]}'"
        for key in get_close_matches(fold_value(spelling)[:300], by_key, 1)
    ]
    raise NotFound(f"there is no {kind} '{spelling}'{''.join(hints)}")
