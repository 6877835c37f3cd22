"""Output that must wait, kept compressed: a table's rows until its widths are known, say."""

import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import msgspec


def packed(values: Iterable[object]) -> Iterator[Any]:
    """Compress all of the values now, and yield them later as they would come back from JSON."""
    values, packs = iter(values), []
    while batch := list(islice(values, 1000)):
        packs.append(zlib.compress(msgspec.json.encode(batch), 1))
    return (value for pack in packs for value in msgspec.json.decode(zlib.decompress(pack)))
