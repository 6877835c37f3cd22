"""These functions place the shapes of the two pictures, which the templates draw."""

from collections.abc import Sequence
from math import log1p
from typing import Literal, NamedTuple

from syncd.reports.records import ExplanationRecord, RuleRecord
from syncd_store.model.names import fold_name
from syncd_store.runs import Run

MOST_BARS = 30
_LOWEST_BAR = 6  # percent, so that a run that changed nothing still shows

_WIDTH, _HEIGHT, _COLUMN, _ROW, _TOP = 264, 48, 356, 60, 30
_MOST_LETTERS = 30, 38  # of a box's two lines
_DIRECTORY_GROUPS, _RULES, _ACCESS_GROUPS = range(3)  # the columns


class Bar(NamedTuple):
    run: Run
    x: float  # these three in percent
    width: float
    height: float


def bars(newest_first: Sequence[Run]) -> list[Bar]:
    """Give each run a bar. The scale is logarithmic, or a first sync would flatten all the rest."""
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


class _Ask(NamedTuple):
    """A rule, or someone by hand, grants or denies a group."""

    box: Box
    group: str  # folded
    verb: Literal["grant", "deny"]


class _Canvas:
    def __init__(self) -> None:
        self.columns: tuple[list[Box], ...] = ([], [], [])
        self.lines: list[tuple[str, str]] = []

    def add_box(self, column: int, label: str, detail: str, more: str = "", refused: bool = False) -> Box:
        y = _TOP + _ROW * len(self.columns[column])
        first, second = map(_cut, (label, detail), _MOST_LETTERS)
        box = Box(column * _COLUMN, y, first, second, f"{label}: {more or detail}", refused)
        self.columns[column].append(box)
        return box

    def connect(self, start: Box, end: Box, style: str = "") -> None:
        self.lines.append((_curve(start, end), style))


def picture(explanation: ExplanationRecord) -> Picture:
    """Draw directory groups, the rules that they satisfy, and the access groups that those grant or deny.

    Each column follows the order of the one before it, so that few lines cross.
    """
    canvas = _Canvas()
    named = explanation["directory_groups"]
    order = {name: n for n, group in enumerate(named) for name in group["rules"]}
    rules = sorted(explanation["rules"], key=lambda rule: order.get(rule["name"], len(named)))
    rule_boxes = {r["name"]: canvas.add_box(_RULES, r["name"], _effects(r), _about(r)) for r in rules}
    for group in named:
        chain = group["chain"] or [group["named"]]
        how = f"through {_first_rdn(chain[0])}" if len(chain) > 1 else "direct member"
        start = canvas.add_box(_DIRECTORY_GROUPS, _first_rdn(chain[-1]), how, ", which is in ".join(chain))
        for name in group["rules"]:
            canvas.connect(start, rule_boxes[name])

    asks = [_Ask(rule_boxes[r["name"]], fold_name(name), "grant") for r in rules for name in r["grant"]]
    asks += [_Ask(rule_boxes[r["name"]], fold_name(name), "deny") for r in rules for name in r["deny"]]
    asks += _draw_by_hand(canvas, explanation)
    _draw_access_groups(canvas, explanation, asks)
    boxes = [box for column in canvas.columns for box in column]
    return Picture(boxes, canvas.lines, _TOP + _ROW * max(map(len, canvas.columns)))


def _draw_by_hand(canvas: _Canvas, explanation: ExplanationRecord) -> list[_Ask]:
    asks = []
    for grant in explanation["manual_grants"]:
        box = canvas.add_box(_RULES, "By hand", f"granted by {grant['by']}")
        asks.append(_Ask(box, fold_name(grant["group"]), "grant"))
    for deny in explanation["manual_denies"]:
        box = canvas.add_box(_RULES, "By hand", f"denied by {deny['by']}", deny["group"])
        asks.append(_Ask(box, fold_name(deny["group"]), "deny"))
    return asks


def _draw_access_groups(canvas: _Canvas, explanation: ExplanationRecord, asks: list[_Ask]) -> None:
    first_ask: dict[str, int] = {}
    for place, ask in enumerate(asks):
        first_ask.setdefault(ask.group, place)
    for grant in sorted(explanation["grants"], key=lambda g: first_ask.get(fold_name(g["group"]), len(asks))):
        refused = grant["verdict"] == "refused"
        verdict, style = ("✕ refused", "refused") if refused else ("✓ member", "")
        end = canvas.add_box(_ACCESS_GROUPS, grant["group"], verdict, grant["reason"] or "", refused)
        for ask in asks:
            if ask.group == fold_name(grant["group"]):
                canvas.connect(ask.box, end, "deny" if ask.verb == "deny" else style)


def _effects(rule: RuleRecord) -> str:
    words = []
    if rule["undecided"]:
        words.append("undecided")
    if rule["disable"]:
        words.append("disables")
    if rule["rank"]:
        words.append(f"rank {rule['rank']}")
    if rule["rank_cap"]:
        words.append(f"rank cap {rule['rank_cap']}")
    return " · ".join([*words, rule["place"]])


def _about(rule: RuleRecord) -> str:
    return " · ".join(filter(None, (_effects(rule), rule["disable"], rule["description"])))


def _curve(start: Box, end: Box) -> str:
    x, y, end_y = start.x + _WIDTH, start.y + _HEIGHT // 2, end.y + _HEIGHT // 2
    middle = (x + end.x) // 2
    return f"M{x} {y}C{middle} {y} {middle} {end_y} {end.x} {end_y}"


def _first_rdn(dn: str) -> str:
    """Return the first part of a DN. A comma within that part is escaped, and so does not end it."""
    return dn.replace("\\,", "\0").partition(",")[0].replace("\0", ",")


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"
