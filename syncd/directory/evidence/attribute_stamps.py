"""When each attribute of an Active Directory entry was last written, from its replPropertyMetaData."""

import struct

from syncd.directory.model.records import Vanished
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


class AttributeStamps:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._definitions: dict[str, dict[str, list[bytes]]] = {}

    def allow_removal(self, loss: Vanished, dn: str) -> bool:
        """False if they show that nobody has removed the attribute since it was last seen."""
        if not loss.stamp[1:].isdigit() or (written := self._written_since(dn, int(loss.stamp[1:]))) is None:
            return True
        definition = self._definition(loss.attribute)
        if "linkid" in definition or "attributeid" not in definition:
            # Links have no stamp here. If the entry's access list was written, that may be the whole edit.
            return _SECURITY_DESCRIPTOR not in written
        prefix, _, last = definition["attributeid"][0].decode().rpartition(".")
        low = int(last) % 16384 + (32768 if int(last) >= 16384 else 0)
        if prefix in _PREFIXES and _PREFIXES[prefix] << 16 | low in written:
            return True
        # An added attribute has a number of its own, or a prefix whose index differs between forests.
        own_numbers = {int(value) & 0xFFFFFFFF for value in definition.get("msds-intid", ())}
        others = {n & 0xFFFF for n in written if n >> 16 not in _PREFIXES.values()}
        return not own_numbers.isdisjoint(written) or (prefix not in _PREFIXES and low in others)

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
