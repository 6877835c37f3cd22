"""Where the shapes of the two pictures go. The templates draw them."""

from collections.abc import Sequence
from math import log1p
from typing import NamedTuple

from syncd_store.model.names import fold_name
from syncd_store.output.records import Record
from syncd_store.runs import Run

MOST_BARS = 30
_LOWEST_BAR = 6  # percent, so that a run that changed nothing still shows

_WIDTH, _HEIGHT, _COLUMN, _ROW, _TOP = 264, 48, 356, 60, 30
_MOST_LETTERS = 30, 38  # of a box's two lines


class Bar(NamedTuple):
    run: Run
    x: float  # these three in percent
    width: float
    height: float


def bars(newest_first: Sequence[Run]) -> list[Bar]:
    """On a logarithmic scale, or a first sync would flatten all the rest."""
    most = log1p(max((run.changes for run in newest_first), default=0)) or 1
    step = 100 / MOST_BARS
    return [
        Bar(
            run,
            round(n * step, 2),
            round(step * 0.7, 2),
            max(round(100 * log1p(run.changes) / most), _LOWEST_BAR),
        )
        for n, run in enumerate(reversed(newest_first))
    ]


class Box(NamedTuple):
    x: int
    y: int
    label: str
    detail: str
    title: str
    refused: bool


class Picture(NamedTuple):
    boxes: list[Box]
    lines: list[tuple[str, str]]  # a path, and its class
    height: int
    box_size: tuple[int, int] = _WIDTH, _HEIGHT
    column: int = _COLUMN


def picture(explanation: Record) -> Picture:
    """Directory groups, the rules that they satisfy, and the access groups that those grant or deny."""
    columns: tuple[list[Box], ...] = ([], [], [])

    def box(column: int, label: str, detail: str, more: str = "", refused: bool = False) -> Box:
        y = _TOP + _ROW * len(columns[column])
        first, second = map(_cut, (label, detail), _MOST_LETTERS)
        columns[column].append(Box(column * _COLUMN, y, first, second, f"{label}: {more or detail}", refused))
        return columns[column][-1]

    # Each column follows the order of the one before it, so that few lines cross.
    named = explanation["directory_groups"]
    order = {name: n for n, group in enumerate(named) for name in group["rules"]}
    matched = sorted(explanation["rules"], key=lambda rule: order.get(rule["name"], len(named)))
    rules = {rule["name"]: box(1, rule["name"], _effects(rule), _about(rule)) for rule in matched}
    edges = []
    for group in named:
        chain = group["chain"] or [group["named"]]
        how = f"through {_short(chain[0])}" if len(chain) > 1 else "direct member"
        start = box(0, _short(chain[-1]), how, ", which is in ".join(chain))
        edges += [(start, rules[name], "") for name in group["rules"]]

    asks = [
        (rules[r["name"]], fold_name(g), verb) for verb in ("grant", "deny") for r in matched for g in r[verb]
    ]
    asks += [
        (box(1, "By hand", f"granted by {grant['by']}"), fold_name(grant["group"]), "grant")
        for grant in explanation["manual_grants"]
    ]
    asks += [
        (box(1, "By hand", f"denied by {deny['by']}", deny["group"]), fold_name(deny["group"]), "deny")
        for deny in explanation["manual_denies"]
    ]
    first_ask = {group: n for n, (_, group, _) in reversed(list(enumerate(asks)))}
    for grant in sorted(explanation["grants"], key=lambda g: first_ask.get(fold_name(g["group"]), len(asks))):
        refused = grant["verdict"] == "refused"
        end = box(2, grant["group"], "✕ refused" if refused else "✓ member", grant["reason"] or "", refused)
        edges += [
            (start, end, "deny" if verb == "deny" else "refused" if refused else "")
            for start, group, verb in asks
            if group == fold_name(grant["group"])
        ]
    lines = [(_curve(start, end), style) for start, end, style in edges]
    return Picture([b for column in columns for b in column], lines, _TOP + _ROW * max(map(len, columns)))


def _effects(rule: Record) -> str:
    rank = [
        f"{words} {rule[key]}" for key, words in (("rank", "rank"), ("rank_cap", "rank cap")) if rule[key]
    ]
    marks = [mark for mark, key in (("undecided", "undecided"), ("disables", "disable")) if rule[key]]
    return " · ".join([*marks, *rank, rule["place"]])


def _about(rule: Record) -> str:
    return " · ".join(filter(None, (_effects(rule), rule["disable"], rule["description"])))


def _curve(start: Box, end: Box) -> str:
    x, y, end_y = start.x + _WIDTH, start.y + _HEIGHT // 2, end.y + _HEIGHT // 2
    middle = (x + end.x) // 2
    return f"M{x} {y}C{middle} {y} {middle} {end_y} {end.x} {end_y}"


def _short(dn: str) -> str:
    """A comma that is part of the name is escaped, and so does not end it."""
    return dn.replace("\\,", "\0").partition(",")[0].replace("\0", ",")


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
