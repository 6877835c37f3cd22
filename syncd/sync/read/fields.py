"""A user's local fields, from their directory attributes."""

from collections.abc import Iterable, Mapping

from syncd.directory.model.records import UserEntry
from syncd_mappings.dn import DnError, normalize

LONGEST_VALUE = 255
_UNREADABLE = "\ufffd"  # what the reader puts in place of a NUL or of invalid UTF-8
# Exchange writes the type of each of these addresses before it, as in SIP:ann@corp.example.
_TYPED_ADDRESSES = frozenset({"proxyaddresses", "msexchshadowproxyaddresses", "targetaddress"})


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
                if field == "email" and name in _TYPED_ADDRESSES:
                    value = _mail_address(values)
                else:
                    value = values[0].strip() if len(values) == 1 else _least(values)
                if not value:
                    continue
                if len(value) > LONGEST_VALUE:
                    problems.append(f"{field} is left out: {name} has over {LONGEST_VALUE} characters")
                elif not (entry.problems and _UNREADABLE in value):
                    mapped[field] = value
                break
    return mapped


def _least(values: Iterable[str]) -> str:
    return min(filter(None, map(str.strip, values)), default="")


def _mail_address(values: tuple[str, ...]) -> str:
    """Return the primary mail address, whose type is in capitals, or else another, or "" if there is none."""
    typed = [value.strip().partition(":") for value in values]
    primary = (address for type_, _, address in typed if type_ == "SMTP")
    aliases = (address for type_, _, address in typed if type_.lower() == "smtp")
    untyped = (value for value in values if ":" not in value)
    return _least(primary) or _least(aliases) or _least(untyped)
