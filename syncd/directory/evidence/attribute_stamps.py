"""When each attribute of an Active Directory entry was last written, from its replPropertyMetaData."""

import struct
from enum import Enum, auto

from syncd.directory.model.facts import ReadFact
from syncd.directory.model.values import escaped
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.search import first_entry, read_entry

_HEADER = struct.Struct("<I4xI4x")  # the format's version, and the number of items
_ITEM = struct.Struct("<I36xQ")  # the attribute's number, and the USN of its last write on this server
_SECURITY_DESCRIPTOR = 0x20119
# An attribute's number is the index of its OID's prefix, then the OID's last part (MS-DRSR 5.16.4).
# These indexes are the same in every forest.
_PREFIXES = {
    "2.5.4": 0,
    "1.2.840.113556.1.2": 2,
    "1.2.840.113556.1.4": 9,
    "0.9.2342.19200300.100.1": 21,
    "2.16.840.1.113730.3.1": 22,
}


class Writes(Enum):
    """This is what has been written to an entry since it last showed an attribute."""

    THE_ATTRIBUTE = auto()
    NOT_THE_ATTRIBUTE = auto()
    CANNOT_TELL = auto()


class AttributeStamps:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._definitions: dict[str, dict[str, list[bytes]]] = {}
        self._answers: dict[ReadFact, Writes] = {}

    def writes(self, fact: ReadFact, dn: str) -> Writes:
        if fact not in self._answers:
            self._answers[fact] = self._writes(fact, dn)
        return self._answers[fact]

    def _writes(self, fact: ReadFact, dn: str) -> Writes:
        usn = fact.stamp[1:]
        written = self._written_since(dn, int(usn)) if usn.isdigit() else None
        if written is None:
            return Writes.CANNOT_TELL
        definition = self._definition(fact.attribute)
        access_list_changed = _SECURITY_DESCRIPTOR in written
        if "linkid" in definition or "attributeid" not in definition:
            # Links have no stamp here. If the entry's access list was written, that may be the whole edit.
            return Writes.NOT_THE_ATTRIBUTE if access_list_changed else Writes.CANNOT_TELL
        if not _is_among(definition, written):
            return Writes.NOT_THE_ATTRIBUTE
        return Writes.CANNOT_TELL if access_list_changed else Writes.THE_ATTRIBUTE

    def _written_since(self, dn: str, usn: int) -> set[int] | None:
        values = read_entry(self._connection, dn, ("replPropertyMetaData",)).get("replpropertymetadata")
        data = values[0] if values else b""
        if len(data) < _HEADER.size:
            return None
        version, count = _HEADER.unpack_from(data)
        if version != 1 or len(data) != _HEADER.size + count * _ITEM.size:
            return None
        return {number for number, written in _ITEM.iter_unpack(data[_HEADER.size :]) if written > usn}

    def _definition(self, name: str) -> dict[str, list[bytes]]:
        if name not in self._definitions:
            root = read_entry(self._connection, "", ("schemaNamingContext",))
            schema = root.get("schemanamingcontext", [b""])[0].decode(errors="replace")
            wanted = f"(lDAPDisplayName={escaped(name.encode())})"
            found = schema and first_entry(
                self._connection, schema, wanted, ("attributeID", "linkID", "msDS-IntId"), "one"
            )
            self._definitions[name] = found[1] if found else {}
        return self._definitions[name]


def _is_among(definition: dict[str, list[bytes]], numbers: set[int]) -> bool:
    """Tell whether one of these numbers is that of the attribute with this entry in the schema."""
    prefix, _, last = definition["attributeid"][0].decode().rpartition(".")
    low = int(last) % 16384 + (32768 if int(last) >= 16384 else 0)
    if prefix in _PREFIXES and _PREFIXES[prefix] << 16 | low in numbers:
        return True
    # An added attribute has a number of its own, or a prefix whose index differs between forests.
    own_numbers = {int(value) & 0xFFFFFFFF for value in definition.get("msds-intid", ())}
    others = {number & 0xFFFF for number in numbers if number >> 16 not in _PREFIXES.values()}
    return not own_numbers.isdisjoint(numbers) or (prefix not in _PREFIXES and low in others)
