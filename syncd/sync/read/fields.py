"""A user's local fields, from their directory attributes."""

from collections.abc import Mapping

from syncd.directory.model.records import UserEntry
from syncd_mappings.dn import DnError, normalize

LONGEST_VALUE = 255
_UNREADABLE = "\ufffd"  # what the reader puts in place of a NUL or of invalid UTF-8


def manager_key(entry: UserEntry, attributes: tuple[str, ...]) -> str | None:
    """Return the normalised DN of the user's manager."""
    for name in attributes:
        if values := entry.attributes.get(name):
            try:
                return normalize(values[0])
            except DnError:
                return None
    return None


def map_fields(
    entry: UserEntry, fields: Mapping[str, tuple[str, ...]], problems: list[str]
) -> dict[str, str]:
    """Fill each field. Of several values the least is chosen, so that their order never matters."""
    attributes = entry.attributes
    mapped = {}
    for field, names in fields.items():
        for name in names:
            if name in attributes:
                values = attributes[name]
                value = values[0].strip() if len(values) == 1 else _least(values)
                if not value:
                    continue
                if len(value) > LONGEST_VALUE:
                    problems.append(f"{field} is left out: {name} has over {LONGEST_VALUE} characters")
                elif not (entry.problems and _UNREADABLE in value):
                    mapped[field] = value
                break
    return mapped


def _least(values: tuple[str, ...]) -> str:
    return min(filter(None, map(str.strip, values)), default="")
