"""The `formats:` section chooses between the two readings of values such as 01/02/2030 and 1,250."""

from typing import cast, get_args

from syncd_mappings.problems import quote
from syncd_mappings.spellings.formats import DateOrder, DecimalMark, Formats
from syncd_mappings.yaml_tree import Node
from syncd_mappings.yaml_values import YamlReader


def read_formats(reader: YamlReader, node: Node | None) -> Formats:
    keys = reader.keys(node, "`formats`", ("dates", "decimal"), may_be_empty=True)
    dates = reader.choice(keys.get("dates"), "`dates`", get_args(DateOrder))
    return Formats(cast(DateOrder | None, dates), _decimal_mark(reader, keys.get("decimal")))


def _decimal_mark(reader: YamlReader, node: Node | None) -> DecimalMark | None:
    text = reader.text(node, "`decimal`")
    if text is None:
        return None
    if text.value not in get_args(DecimalMark):
        reader.error(text.place, f"`decimal` must be ',' or '.', with the quotes, not {quote(text.value)}")
        return None
    return cast(DecimalMark, text.value)
