"""Text as people save it and type it."""

import codecs
from collections.abc import Iterable
from pathlib import Path

from syncd_mappings.dn import fold_value

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)


class TextError(ValueError):
    """A file cannot be read as text. The message never quotes the file, which may hold a secret."""

    def __init__(self, path: Path, cause: str, line: int = 0) -> None:
        super().__init__(f"{path}:{line}: {cause}" if line else f"{path}: {cause}")
        self.cause = cause
        self.line = line


def read_text(path: Path, limit: int) -> str:
    """Decode a UTF-8, UTF-16 or UTF-32 file of at most `limit` bytes, with line ends made LF."""
    data = _read_bytes(path, limit)
    mark, encoding = next((pair for pair in _MARKS if data.startswith(pair[0])), (b"", _unmarked(data)))
    del data[: len(mark)]
    try:
        text = _unix_lines(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = _unix_lines(data[: error.start].decode(encoding, "replace")).count("\n") + 1
        likely = "saved in a legacy code page such as Windows-1252" if encoding == "utf-8" else "cut short"
        cause = f"the text is not valid {encoding.upper()} (was it {likely}?); save the file as UTF-8"
        raise TextError(path, cause, line) from None
    if "\0" in text:
        cause = "the file holds a NUL character, so it is binary or in a mix of encodings; save it as UTF-8"
        raise TextError(path, cause, text.count("\n", 0, text.index("\0")) + 1)
    return text


def nearest(name: str, candidates: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the candidate that `name` most likely meant, ignoring case; None if none is `cutoff` alike."""
    from difflib import get_close_matches

    wanted = fold_value(name)[:300]
    by_folded = {fold_value(candidate): candidate for candidate in sorted(candidates)}
    shortlist = list(by_folded)
    if len(shortlist) > 50:
        # difflib is too slow for thousands of similar names; shared letter pairs pick the likely ones.
        pairs = {wanted[index : index + 2] for index in range(len(wanted) - 1)}
        shortlist.sort(
            key=lambda other: abs(len(other) - len(wanted)) - 2 * sum(map(other.__contains__, pairs))
        )
    matches = get_close_matches(wanted, shortlist[:50], n=1, cutoff=cutoff)
    return by_folded[matches[0]] if matches else None


def _read_bytes(path: Path, limit: int) -> bytearray:
    data = bytearray()
    try:
        with path.open("rb") as file:
            # A pipe has no size to ask for, so count while reading too.
            too_large = path.stat().st_size > limit
            while not too_large and (chunk := file.read(1 << 16)):
                data += chunk
                too_large = len(data) > limit
    except OSError as error:
        raise TextError(path, f"cannot read the file: {error.strerror or error}") from None
    if too_large:
        raise TextError(path, f"the file is larger than the limit of {limit:,} bytes")
    return data


def _unmarked(data: bytearray) -> str:
    """Guess the encoding with no byte order mark. Mostly-ASCII UTF-16 has a zero in every other byte."""
    even, odd = data[0:256:2], data[1:256:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"


def _unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text
