"""Ask a server what it is, and so what to search it for."""

from __future__ import annotations

from typing import TYPE_CHECKING

from syncd.directory.model.kinds import KINDS, ROOT_DSE_ATTRIBUTES, Selection, detect_kind, select
from syncd.directory.model.records import DirectoryError, RawAttributes, Wanted
from syncd.directory.model.synonyms import Synonyms, parse_synonyms
from syncd.directory.protocol.connection import Connection
from syncd.directory.protocol.search import never_page, read_entry
from syncd.system import logs

if TYPE_CHECKING:
    from syncd.settings import SourceSettings


def discover(connection: Connection, source: SourceSettings, wanted: Wanted) -> Selection:
    if not source.page_size:
        never_page(connection)
    root_dse = read_entry(connection, "", ROOT_DSE_ATTRIBUTES)
    kind = detect_kind(root_dse) if source.kind == "auto" else source.kind
    synonyms = read_synonyms(connection, root_dse) if KINDS[kind].has_attribute_synonyms else None
    if synonyms:
        unknown = {name.partition(";")[0] for name in wanted.attributes}.difference(*synonyms)
        if unknown:
            logs.logger().warning(
                "the rules name attributes that the server's schema lacks", attributes=sorted(unknown)
            )
    contexts = _texts(root_dse, "defaultnamingcontext") or _texts(root_dse, "namingcontexts")
    selection = select(source, kind, wanted, contexts[0] if len(contexts) == 1 else None, synonyms)
    if not selection.users.bases or not selection.groups.bases:
        raise DirectoryError(f"the server names no single base (it lists {contexts}); set base_dn")
    return selection


def read_synonyms(connection: Connection, root_dse: RawAttributes) -> Synonyms | None:
    """Read the names of each attribute in the server's schema. Return None if it shows no schema."""
    for dn in _texts(root_dse, "subschemasubentry"):
        schema = read_entry(connection, dn, ("attributeTypes",), "(objectClass=subschema)")
        return parse_synonyms(schema.get("attributetypes", ())) or None
    return None


def _texts(raw: RawAttributes, name: str) -> list[str]:
    return [value.decode(errors="replace") for value in raw.get(name, ()) if value]
