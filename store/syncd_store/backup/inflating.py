"""Reading one compressed frame of a backup a little at a time, so that its size does not decide the memory.

A frame has 500 rows, and is mostly inflated and decoded whole. But 500 groups of a large company can take a
gigabyte, and so can a damaged or forged frame of 4 MB. Such a frame is read a row at a time. msgpack gives
each value's length before the value, so one that is past the limit is refused before it is inflated.
"""

import zlib
from collections.abc import Iterator

import msgspec

LARGEST_ROW = 256 * 2**20  # as for an entry of a directory
LARGEST_WHOLE = 2**20  # decoding can take 70 bytes for each of these
MOST_ROWS = 10_000  # in a frame that is larger
_MOST_COLUMNS = 100

# By the first byte of a msgpack value: how many bytes follow it, or else how many give that number.
_FIXED_SIZES = {
    **dict.fromkeys([*range(0x80), *range(0xE0, 0x100), 0xC0, 0xC2, 0xC3], 0),  # small numbers, nil, booleans
    **{0xA0 + size: size for size in range(32)},  # short texts
    **{0xCA: 4, 0xCB: 8, 0xCC: 1, 0xCD: 2, 0xCE: 4, 0xCF: 8, 0xD0: 1, 0xD1: 2, 0xD2: 4, 0xD3: 8},  # numbers
}
_LENGTH_SIZES = {0xC4: 1, 0xC5: 2, 0xC6: 4, 0xD9: 1, 0xDA: 2, 0xDB: 4}  # bytes and texts
_ARRAY_LENGTH_SIZES = {0xDC: 2, 0xDD: 4}
_SHORT_ARRAYS = range(0x90, 0xA0)


class PastLimitError(Exception):
    """The message says which limit a frame is past."""


class Frame:
    """Its methods raise zlib.error or msgspec.DecodeError if it is damaged."""

    def __init__(self, pieces: Iterator[bytes]) -> None:
        self._pieces, self._inflater = pieces, zlib.decompressobj()
        self._ahead = bytearray()  # inflated, and not yet read
        self._room = LARGEST_ROW  # what is left for the row that is being read
        self._inflate(LARGEST_WHOLE + 1)
        self.is_small = len(self._ahead) <= LARGEST_WHOLE

    def whole(self) -> bytearray:
        if not self.is_small:
            raise _not_rows()
        return self._ahead

    def rows(self) -> Iterator[tuple[str, list[tuple[object, ...]]]]:
        """Yield the name of the table with its rows, about a mebibyte of them at a time."""
        if self._array_length() != 2:
            raise _not_rows()
        table, count = self._value(), self._array_length()
        if not isinstance(table, str):
            raise _not_rows()
        if count > MOST_ROWS:
            raise PastLimitError(f"a part of it has more rows than the limit of {MOST_ROWS:,}")
        rows, size = [], 0
        for _ in range(count):
            self._room, columns = LARGEST_ROW, self._array_length()
            if columns > _MOST_COLUMNS:
                raise _not_rows()
            rows.append(tuple(self._value() for _ in range(columns)))
            size += LARGEST_ROW - self._room
            if size > LARGEST_WHOLE:
                yield table, rows
                rows, size = [], 0
        yield table, rows
        self._inflate(1)
        if self._ahead:
            raise _not_rows()

    def _array_length(self) -> int:
        first = self._take(1)[0]
        if first in _SHORT_ARRAYS:
            return first - _SHORT_ARRAYS.start
        if first not in _ARRAY_LENGTH_SIZES:
            raise _not_rows()
        return int.from_bytes(self._take(_ARRAY_LENGTH_SIZES[first]))

    def _value(self) -> object:
        first = self._peek(1)[0]
        if first in _FIXED_SIZES:
            size = 1 + _FIXED_SIZES[first]
        elif first in _LENGTH_SIZES:
            head = self._peek(1 + _LENGTH_SIZES[first])
            size = len(head) + int.from_bytes(head[1:])
        else:
            raise _not_rows()
        self._room -= size
        if self._room < 0:
            raise PastLimitError(f"a row of it is larger than the limit of {LARGEST_ROW >> 20} MiB")
        return msgspec.msgpack.decode(self._take(size))

    def _take(self, size: int) -> bytearray:
        taken = self._peek(size)
        del self._ahead[:size]
        return taken

    def _peek(self, size: int) -> bytearray:
        self._inflate(size)
        if len(self._ahead) < size:
            raise msgspec.DecodeError("the frame ends within a value")
        return self._ahead[:size]

    def _inflate(self, size: int) -> None:
        """Inflate until that many bytes wait to be read, or the frame has ended."""
        while len(self._ahead) < size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or next(self._pieces, b"")
            inflated = self._inflater.decompress(packed, LARGEST_WHOLE)
            if not packed and not inflated:
                raise zlib.error("the frame is cut short")
            self._ahead += inflated


def _not_rows() -> PastLimitError:
    return PastLimitError(
        f"a part of it that holds no plain rows inflates past the limit of {LARGEST_WHOLE >> 20} MiB"
    )
