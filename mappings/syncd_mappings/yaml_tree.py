"""YAML text to a tree of text, lists and tables that know their lines.

The tree is built from the parser's events, because PyYAML's C composer recurses without a limit.
"""

import math
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import chain
from typing import Any

import yaml
from msgspec import Struct

from syncd_mappings.files import MAX_FILE_BYTES
from syncd_mappings.problems import Place, RuleError, RuleProblem, quote

MAX_DEPTH = 64
MAX_ALIASED_VALUES = 250_000
MAX_VALUES = 1_000_000  # in all the files of a rule set, with what aliases add
_CHARACTERS_PER_VALUE = 100  # a long text counts as several values, or its aliases could fill any memory
_LONGEST_KEPT = 32_000
CURLY_QUOTES = "“”‘’„‚«»"

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
# What pasting from a web page or a word processor leaves behind.
_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u205f]")
_INVISIBLE = re.compile("[\u200b\u2060\ufeff]")
_CONTROL = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_CURLY = re.compile(f"[{CURLY_QUOTES}]")
_RDN = re.compile(rf"[{CURLY_QUOTES}]?[A-Za-z]+ ?=")
_CUT_BY_COMMENT = re.compile(r" #(?:[0-9]|\S[^=]*, ?[A-Za-z]+=)")

_CURLY_HINT = "curly quotes are not YAML quotes; retype them as straight ones"
_TOO_DEEP = f"the nesting is deeper than the limit of {MAX_DEPTH} levels"
TOO_MANY_VALUES = f"the rule files pass the limit of {MAX_VALUES:,} values"
_STAR_HINT = "a value that starts with * must be in quotes"
BACKSLASH_HINT = "inside double quotes a backslash starts an escape; put the value in single quotes"


class Node(Struct):
    place: Place


class Text(Node):
    value: str
    plain: bool  # written without quotes
    doubt: str | None = None  # why it may not be what its author meant, if it is used as a name


class Items(Node):
    items: list[Node]


class Table(Node):
    pairs: list[tuple[Node, Node]]


class _Open(Struct):
    """A list or table whose end has not been reached."""

    start: Any
    children: list[Node]
    size: int = 1
    height: int = 1


def parse(file: str, text: str, most_values: float = MAX_VALUES) -> list[Node]:
    """Return the file's non-empty documents. Raise RuleError if it is not YAML or is past a limit."""
    return list(_parse_again(file, text)) if len(text) <= _LONGEST_KEPT else _parse(file, text, most_values)


def count_values(nodes: list[Node]) -> int:
    """Count the texts, lists and tables. What an alias stands for counts each time."""
    count, waiting = 0, list(nodes)
    while waiting:
        count += 1
        node = waiting.pop()
        if isinstance(node, Items):
            waiting += node.items
        elif isinstance(node, Table):
            waiting += chain.from_iterable(node.pairs)
    return count


def _parse(file: str, text: str, most_values: float = math.inf) -> list[Node]:
    if len(text) > MAX_FILE_BYTES:
        raise _refusal(Place(file), f"the file is larger than the limit of {MAX_FILE_BYTES:,} bytes")
    text = _INVISIBLE.sub("", _ODD_SPACE.sub(" ", text)).replace("\r\n", "\n").replace("\r", "\n")
    if control := _CONTROL.search(text):
        place = Place(file, text.count("\n", 0, control.start()) + 1)
        raise _refusal(place, f"remove the control character U+{ord(control[0]):04X}")
    lines = [*text.split("\n"), ""]
    try:
        roots = list(_build(file, lines, yaml.parse(text, _LOADER), most_values))
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(file, lines, error) from None
    return [root for root in roots if not (isinstance(root, Text) and root.plain and not root.value)]


# After an edit, a sync reads both the old and the new rules, and then compares them.
_parse_again = lru_cache(maxsize=16)(_parse)


def _build(file: str, lines: list[str], events: Iterator[Any], most_values: float) -> Iterator[Node]:
    stack: list[_Open] = []
    anchors: dict[str, tuple[Node, int, int]] = {}
    values = aliased = 0
    node: Node
    for event in events:
        place = Place(file, event.start_mark.line + 1)
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            raise _refusal(place, "a value that starts with ! must be in quotes; to negate, use `not`")
        if isinstance(event, yaml.ScalarEvent):
            node = Text(place, event.value, not event.style, _doubt(event, lines))
            anchor, size, height = event.anchor, 1 + len(event.value) // _CHARACTERS_PER_VALUE, 0
        elif isinstance(event, yaml.CollectionStartEvent):
            stack.append(_Open(event, []))
            _check_depth(place, len(stack))
            continue
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = stack.pop()
            node = _close(file, closed)
            anchor, size, height = closed.start.anchor, closed.size, closed.height
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise _refusal(place, f"{quote('*' + str(event.anchor))} names no anchor above; {_STAR_HINT}")
            anchor, (node, size, height) = None, anchors[event.anchor]
            _check_depth(place, len(stack) + height)
            aliased += size
            if aliased > MAX_ALIASED_VALUES:
                raise _refusal(place, f"aliases expand past the limit of {MAX_ALIASED_VALUES:,} values")
        else:
            continue
        values += 1
        if values > most_values:
            raise _refusal(place, TOO_MANY_VALUES)
        if anchor:
            anchors[anchor] = node, size, height
        if stack:
            parent = stack[-1]
            parent.children.append(node)
            parent.size += size
            parent.height = max(parent.height, height + 1)
        else:
            yield node


def _close(file: str, closed: _Open) -> Node:
    place = Place(file, closed.start.start_mark.line + 1)
    is_table = isinstance(closed.start, yaml.MappingStartEvent)
    children = _rejoin_dns(closed.children, is_table) if closed.start.flow_style else closed.children
    if is_table:
        return Table(place, list(zip(children[::2], children[1::2], strict=True)))
    return Items(place, children)


def _rejoin_dns(children: list[Node], is_table: bool) -> list[Node]:
    """In `[cn=a,dc=b]` YAML sees two values. Make them one, so that it is reported as one mistake."""
    kept: list[Node] = []
    remaining = iter(children)
    for child in remaining:
        last = kept[-1] if kept and not (is_table and len(kept) % 2) else None
        if isinstance(last, Text) and _is_bare_rdn(last) and _is_bare_rdn(child):
            doubt = last.doubt or "inside [ ] or { } a comma ends a value; put the whole DN in single quotes"
            kept[-1] = Text(last.place, last.value, True, doubt)
            if is_table:
                next(remaining)
        else:
            kept.append(child)
    return kept


def _is_bare_rdn(node: Node) -> bool:
    return isinstance(node, Text) and node.plain and _RDN.match(node.value) is not None


def _doubt(event: Any, lines: list[str]) -> str | None:
    value, end = event.value, event.end_mark
    wrapped = event.start_mark.line != end.line
    if event.style:
        # An opening straight quote with a curly partner swallows the lines up to the next straight one.
        return _CURLY_HINT if wrapped and event.style in "'\"" and _CURLY.search(value) else None
    if not value:
        return None
    if value[0] in CURLY_QUOTES or value[-1] in "”»":
        return _CURLY_HINT
    if wrapped:
        return f"{quote(value)} runs over several lines; start each item of a list with '- '"
    if _CUT_BY_COMMENT.match(lines[end.line], end.column):
        return f"' #' starts a comment, which cuts the value to {quote(value)}; put it in single quotes"
    return None


def _check_depth(place: Place, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise _refusal(place, _TOO_DEEP)


def _syntax_error(file: str, lines: list[str], error: yaml.MarkedYAMLError) -> RuleError:
    found = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 2)
    began = min(error.context_mark.line, found) if error.context_mark else found
    # libyaml gives no error codes. Its words choose only the hint: the file is refused whatever they are.
    said = f"{error.problem} {error.context or ''}".strip()
    if "nesting depth" in said:  # libyaml looks ahead, and can meet its own limit first
        return _refusal(Place(file, found + 1), _TOO_DEEP)
    if "escape" in said or "hex" in said:
        return _refusal(Place(file, found + 1), BACKSLASH_HINT)
    if re.match(r"[ -]*\t", lines[found]):
        return _refusal(Place(file, found + 1), "a tab is used to indent; YAML needs spaces")
    if "alias" in said:
        return _refusal(Place(file, found + 1), _STAR_HINT)
    for line in range(found, began - 1, -1):
        if _CURLY.search(lines[line]) and not lines[line].lstrip().startswith("#"):
            return _refusal(Place(file, line + 1), f"{_CURLY_HINT} (not valid YAML: {said})")
    since = f" that starts on line {began + 1}" if began != found else ""
    hint = "; check the indentation, and quote a value that holds ': '" if "not allowed" in said else ""
    return _refusal(Place(file, found + 1), f"not valid YAML: {said}{since}{hint}")


def _refusal(place: Place, message: str) -> RuleError:
    return RuleError([RuleProblem(place, message)])
