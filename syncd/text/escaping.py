"""Directory text stays text: it can neither drive a terminal nor start a spreadsheet's formula."""

from collections.abc import Iterable


def printable(text: str) -> str:
    """Control and direction-changing characters, shown as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def inert_row(cells: Iterable[object]) -> list[object]:
    """For a CSV file."""
    return [_inert(cell) if isinstance(cell, str) else cell for cell in cells]


def _inert(cell: str) -> str:
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
