"""Printing. Directory text stays text: it can neither drive a terminal nor start a spreadsheet's formula."""

import csv
import io
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

import msgspec
import typer

from syncd.cli.printing.packed import packed
from syncd.system.journald import in_journal
from syncd.text.escaping import inert_row, printable


class _Outlet(io.FileIO):
    """A closed pipe, as with `head`, changes neither the work nor the exit code."""

    def write(self, data: Any, /) -> int:
        try:
            return super().write(data)
        except BrokenPipeError:
            return len(data)
        except OSError as failure:
            raise OSError(f"cannot write the result: {failure.strerror}") from None


def outlet(descriptor: int) -> io.TextIOWrapper:
    try:
        raw = _Outlet(descriptor, "w", closefd=False)
    except OSError:  # closed by a caller that wants only the exit code
        raw = _Outlet(os.devnull, "w")
    return io.TextIOWrapper(
        io.BufferedWriter(raw), "utf-8", "backslashreplace", line_buffering=descriptor == 2
    )


def say(text: str = "", colour: str | None = None, *, bold: bool = False) -> None:
    typer.secho(printable(text), fg=colour, bold=bold or None)


def tell(text: str, label: str = "", colour: str | None = None) -> None:
    """Print a message about the command, rather than its result, to standard error."""
    prefix = typer.style(f"{label}: ", fg=colour, bold=True) if label else ""
    typer.echo(prefix + printable(text), err=True)


def warn(text: str) -> None:
    tell(text, "warning", "yellow")


def error(text: str) -> None:
    tell(text, "<3>error" if in_journal() else "error", "red")


def print_json(value: object) -> None:
    """Print JSON. An iterator, at any depth of dicts and lists, becomes a list, and is never held whole."""
    sys.stdout.writelines(_json_parts(value))
    sys.stdout.write("\n")


def print_json_object(pairs: Iterable[tuple[str, object]]) -> None:
    """Print one JSON object. Each value is printed before the next is asked for."""
    sys.stdout.writelines(_object_parts(pairs))
    sys.stdout.write("\n")


def _json_parts(value: object) -> Iterator[str]:
    if isinstance(value, Iterator):
        opening = "["
        while batch := list(islice(value, 1000)):
            yield opening + _json_text(batch).removeprefix("[").removesuffix("\n]")
            opening = ","
        yield "[]" if opening == "[" else "\n]"
    elif isinstance(value, dict) and _has_iterator(value):
        yield from _object_parts(value.items())
    elif isinstance(value, list) and _has_iterator(value):
        yield from _nested_parts("[", (("", item) for item in value), "]")
    else:
        yield _json_text(value)


def _has_iterator(value: object) -> bool:
    if isinstance(value, dict | list):
        return any(map(_has_iterator, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Iterator)


def _object_parts(pairs: Iterable[tuple[str, object]]) -> Iterator[str]:
    return _nested_parts("{", ((f"{_json_text(key)}: ", value) for key, value in pairs), "}")


def _nested_parts(opening: str, labelled: Iterable[tuple[str, object]], closing: str) -> Iterator[str]:
    for label, value in labelled:
        yield f"{opening}\n  {label}"
        yield from (part.replace("\n", "\n  ") for part in _json_parts(value))
        opening = ","
    yield f"\n{closing}"


def _json_text(value: object) -> str:
    text = msgspec.json.format(msgspec.json.encode(value), indent=2).decode()
    if not text.isascii() or "\x7f" in text:
        text = "\n".join(line if line.isprintable() else _json_escaped(line) for line in text.split("\n"))
    return text


def _json_escaped(line: str) -> str:
    import json

    return "".join(c if c.isprintable() else "\\u007f" if c == "\x7f" else json.dumps(c)[1:-1] for c in line)


def print_table(headings: Sequence[str], rows: Iterable[Sequence[object]], indent: str = "") -> None:
    """Print aligned columns, never cut or wrapped, so that a row can be found with grep."""
    widths = list(map(_width, headings))

    def measured(row: Sequence[object]) -> list[str]:
        cells = [printable("" if cell is None else str(cell)) for cell in row]
        widths[:] = [max(width, _width(cell)) for cell, width in zip(cells, widths, strict=True)]
        return cells

    def line(cells: Sequence[str]) -> str:
        padded = (cell + " " * (width - _width(cell)) for cell, width in zip(cells, widths, strict=True))
        return indent + "  ".join(padded).rstrip()

    body, empty = packed(map(measured, rows)), True
    typer.secho(line(headings), bold=True)
    for cells in body:
        sys.stdout.write(line(cells) + "\n")
        empty = False
    sys.stdout.flush()  # before any note on standard error
    if empty:
        tell("nothing to list", "note")


def say_wrapped(text: str, indent: str = "", *, bold: bool = False) -> None:
    """Wrap text to the terminal's width, or 100 columns in a pipe. Later lines are indented further."""
    import shutil

    room = max(shutil.get_terminal_size((100, 24)).columns, 40)
    lines = [indent + printable(text)]
    if _width(lines[0]) > room:
        from rich.cells import chop_cells

        lines, fresh = [indent], True
        for word in printable(text).split(" "):
            for piece in chop_cells(word, room - len(indent) - 2):
                if fresh or _width(lines[-1]) + 1 + _width(piece) <= room:
                    lines[-1] += piece if fresh else f" {piece}"
                else:
                    lines.append(f"{indent}  {piece}")
                fresh = False
    typer.secho("\n".join(lines), bold=bold or None)


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def print_csv(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    writer = csv.writer(sys.stdout)
    writer.writerow(headings)
    writer.writerows(map(inert_row, rows))


def print_records(records: Iterable[Mapping[str, Any]], columns: Sequence[str], *, json: bool) -> None:
    """Print whole records as JSON, or these keys of them as CSV."""
    if json:
        print_json(iter(records))
    else:
        print_csv(columns, ([_cell(record.get(column)) for column in columns] for record in records))


def _cell(value: object) -> object:
    return "; ".join(value) if isinstance(value, list | tuple) else value
