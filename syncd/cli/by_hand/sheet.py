"""Reading the rows of a CSV file, as spreadsheets save it. It knows nothing of what the columns mean."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from syncd_store.errors import Invalid

MOST_BYTES = 20 * 2**20
MOST_ROWS = 50_000
_MOST_ROWS_ABOVE_HEADER = 50
_SEPARATORS = ",;\t|"
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*(?=[\r\n])', re.IGNORECASE)
_MARKS = (
    *((codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8")),
    *((codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")),
)
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ASSUMED = "cp1252"
_OTHER_ENCODINGS = (
    *("utf-8", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp1258", "cp874"),
    *("cp437", "cp850", "cp852", "cp866", "mac-roman", "iso8859-2", "iso8859-15", "koi8-r"),
    *("cp932", "gbk", "cp949", "cp950"),
)
# Western languages seldom have four such letters in a row, and Windows-1252 lacks some bytes altogether.
_NOT_WESTERN = re.compile("[^\x00-\x7f\xa0]{4}|[\udc80-\udcff]")
_END = "\ufdd0"  # no text has this character, so it shows whether a quote is still open at the end


class Row(NamedTuple):
    line: int  # on which it starts
    cells: list[str]


class Sheet(NamedTuple):
    header: list[str]
    rows: list[Row]
    encoding_is_assumed: bool


def read_sheet(data: bytes, encoding: str | None, is_header: Callable[[list[str]], bool]) -> Sheet | None:
    """Return the rows below the header, without the blank ones, or None if there is no header."""
    if len(data) > MOST_BYTES:
        raise Invalid(f"it is larger than {MOST_BYTES // 2**20} MiB. Split it")
    if data.startswith(_WORKBOOKS):
        raise Invalid("it is a workbook, such as .xlsx. Save it as CSV, and give that file")
    text, is_assumed = _decode(data, encoding)
    text = text.lstrip("\ufeff")
    declared = _SEP_LINE.match(text)
    for separator in declared[1] if declared else _SEPARATORS:
        rows, header = _rows(text, separator), None
        with suppress(Invalid):  # with the wrong separator, quotes need not pair up
            header = next((r for r in islice(rows, _MOST_ROWS_ABOVE_HEADER) if is_header(r.cells)), None)
        if header:
            body = list(islice(rows, MOST_ROWS + 1))
            if len(body) > MOST_ROWS:
                raise Invalid(f"it has more than {MOST_ROWS:,} rows. Split it")
            return Sheet(header.cells, body, is_assumed)
    return None


def tidy(cell: str) -> str:
    """Return a cell's text on one line, without what keeps a spreadsheet from taking it for a formula."""
    cell = " ".join(cell.replace("\u200b", "").replace("\ufeff", "").split())
    if text := re.fullmatch(r'="(.*)"|\'([=+@-].*)', cell):
        return text[1] or text[2] or ""
    return cell


def looks_misread(cell: str) -> bool:
    """Tell whether a cell that was taken for Windows-1252 is in another alphabet, or in UTF-8 after all."""
    if cell.isascii():
        return False
    as_utf_8 = cell.encode(_ASSUMED, "surrogateescape").decode("utf-8", "ignore")
    return bool(_NOT_WESTERN.search(cell)) or not as_utf_8.isascii()


def other_readings(first: str, second: str) -> tuple[tuple[str, str], ...]:
    """Return what two cells that were taken for Windows-1252 say in the other encodings."""
    if first.isascii() and second.isascii():
        return ()
    one, other = (cell.encode(_ASSUMED, "surrogateescape") for cell in (first, second))
    readings = {
        (tidy(one.decode(name, "replace")), tidy(other.decode(name, "replace"))) for name in _OTHER_ENCODINGS
    }
    return tuple(sorted(readings))


def _decode(data: bytes, encoding: str | None) -> tuple[str, bool]:
    """Return the text, and whether its encoding had to be assumed. A byte-order mark always decides."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and b"\0" in data:
        if data.count(0) < len(data) // 10:  # in UTF-16, each ASCII character has one
            raise Invalid(f"it has a NUL at byte {data.index(0):,}, so it is not text. Save it as CSV UTF-8")
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), False
    except LookupError:
        raise Invalid(f"there is no encoding '{encoding}'. Give one such as windows-1250") from None
    except UnicodeError as fault:
        if encoding is None:
            return data.decode(_ASSUMED, "surrogateescape"), True
        where = f" at byte {fault.start:,}" if isinstance(fault, UnicodeDecodeError) else ""
        raise Invalid(f"it is not valid {encoding}{where}. Save it as CSV UTF-8") from None


def _rows(text: str, separator: str) -> Iterator[Row]:
    lines = io.StringIO(f"{text}\n{_END}", newline="")
    line = 1
    try:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise Invalid(f"line {line} opens a quote that is never closed")
            if "".join(cells).strip():
                yield Row(line, cells)
            line = reader.line_num + 1
    except (csv.Error, ValueError) as fault:
        if isinstance(fault, Invalid):
            raise
        raise Invalid(
            f"line {line} cannot be read, perhaps for a quote that is not closed: {fault}"
        ) from None
