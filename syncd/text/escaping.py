"""Directory text stays text: it can neither drive a terminal nor start a spreadsheet's formula."""

from collections.abc import Iterable


def printable(text: str) -> str:
    """Show control and direction-changing characters as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def inert_row(cells: Iterable[object]) -> list[object]:
    """Make a row of a CSV file safe, so that a spreadsheet takes no cell for a formula."""
    return [_inert(cell) if isinstance(cell, str) else cell for cell in cells]


def _inert(cell: str) -> str:
    cell = printable(cell)
    return f"'{cell}" if cell.lstrip().startswith(("=", "+", "-", "@")) else cell
