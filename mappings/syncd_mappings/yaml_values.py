"""Read typed values from the tree, noting each mistake and going on to find the next."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import NoReturn, TypeVar, cast

from syncd_mappings.dn import DnError, fold_value, normalize
from syncd_mappings.patterns import MAX_PATTERN_SIZE, Pattern
from syncd_mappings.problems import Place, RuleError, RuleProblem, quote
from syncd_mappings.spellings.formats import NO_FORMATS
from syncd_mappings.text import nearest
from syncd_mappings.yaml_tree import BACKSLASH_HINT, Items, Node, Table, Text

Key = TypeVar("Key", bound=str)

LOWEST_RANK = 10
MAX_NAME = 200
MAX_VALUE = 4096
MAX_MISTAKES = 10_000
# Past this many mistakes something larger is wrong, and searching for near names only delays saying so.
_MAX_SUGGESTIONS = 200
_NULLS = ("", "~", "null", "Null", "NULL")
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
# These cannot be in a file's text by now, so a backslash escape made them.
_ESCAPED_IN_PROSE = re.compile("[\0-\x08\x0b-\x1f\x7f-\xa0\u2028\u2029\ud800-\udfff]")


def by_folded(names: Iterable[str]) -> dict[str, str]:
    return {fold_value(name): name for name in names}


class YamlReader:
    """Each method takes None for a key that is not there, and gives None or nothing after a mistake."""

    def __init__(self, *, limited: bool = True) -> None:
        self._patterns: dict[str, Pattern] = {}
        self._room_for_patterns = MAX_PATTERN_SIZE if limited else math.inf
        self.problems: list[RuleProblem] = []
        self.warnings: list[RuleProblem] = []
        self.asked_attributes: list[Text] = []  # by conditions
        self.unparsed = ""  # folded text of the files that are not valid YAML
        self.formats = NO_FORMATS  # set before any rule or test is read

    def error(self, place: Place, message: str) -> None:
        if len(self.problems) >= MAX_MISTAKES:
            self.stop(place, f"the mistakes pass the limit of {MAX_MISTAKES:,} here, so the rest is not read")
        self.problems.append(RuleProblem(place, message))

    def stop(self, place: Place, message: str) -> NoReturn:
        """Note a mistake after which reading on could exhaust the memory, and raise all of them."""
        raise RuleError([*self.problems, RuleProblem(place, message)])

    def pattern(self, expression: str, place: Place) -> Pattern:
        """Compile a regular expression, once however often it is written, or raise PatternError."""
        if expression not in self._patterns:
            self._patterns[expression] = pattern = Pattern(expression)
            self._room_for_patterns -= pattern.size
            if self._room_for_patterns < 0:
                self.stop(
                    place,
                    f"the patterns together pass the limit of {MAX_PATTERN_SIZE:,} compiled steps here, and "
                    f"this one has {pattern.size:,}; write + in place of a long count such as {{1,255}}",
                )
        return self._patterns[expression]

    def warn(self, place: Place, message: str) -> None:
        self.warnings.append(RuleProblem(place, message))

    def pairs(self, node: Node | None, what: str, *, may_be_empty: bool = False) -> list[tuple[Text, Node]]:
        """Read the entries of a table whose keys are the author's own names."""
        if node is None or self._is_null(node, what):
            return []
        if not isinstance(node, Table):
            self.error(node.place, f"{what} must be `key: value` pairs, not {_describe(node)}")
            return []
        if not node.pairs and not may_be_empty:
            self.error(node.place, f"{what} is empty; fill it in or remove it")
        entries: dict[str, tuple[Text, Node]] = {}
        for key_node, value in node.pairs:
            key = self.text(key_node, f"a key of {what}")
            if key is None:
                continue
            if key.value == "<<":
                self.error(key.place, "merge keys (<<) are not supported; use a plain alias or `copy_from`")
                continue
            first, _ = entries.setdefault(fold_value(key.value), (key, value))
            if first is not key:
                self.error(key.place, f"{quote(key.value)} is given twice in {what}; also at {first.place}")
        return list(entries.values())

    def keys(
        self, node: Node | None, what: str, allowed: Collection[Key], *, may_be_empty: bool = False
    ) -> dict[Key, Node]:
        """Read the entries of a table whose keys are keywords of the rule language."""
        found: dict[Key, Node] = {}
        for key, value in self.pairs(node, what, may_be_empty=may_be_empty):
            if (name := fold_value(key.value)) in allowed:
                found[cast(Key, name)] = value
            else:
                advice = self.suggest(name, allowed)
                self.error(key.place, f"unknown key {quote(key.value)} in {what}{advice}")
        return found

    def items(self, node: Node | None, what: str, *, may_be_empty: bool = False) -> list[Node]:
        if node is None or self._is_null(node, what):
            return []
        if not isinstance(node, Items):
            self.error(node.place, f"{what} must be a list, not {_describe(node)}; start each item with '- '")
            return []
        if not node.items and not may_be_empty:
            self.error(node.place, f"{what} is an empty list; fill it in or remove it")
        return node.items

    def texts(self, node: Node | None, what: str, *, may_be_empty: bool = False) -> list[Text]:
        """Read one value, or a list of them."""
        nodes = self.items(node, what, may_be_empty=may_be_empty) if isinstance(node, Items) else [node]
        return [text for item in nodes if (text := self.text(item, what))]

    def text(self, node: Node | None, what: str) -> Text | None:
        """Read a name or a value to compare, which must be exactly what its author sees."""
        text = self._scalar(node, what)
        if text is None:
            return None
        value = text.value.strip(" ")
        if text.doubt:
            self.error(text.place, text.doubt)
        elif "\n" in value or "\t" in value or _ESCAPED_IN_PROSE.search(value):
            self.error(
                text.place, f"{quote(value)} holds a tab, line break or control code ({BACKSLASH_HINT})"
            )
        elif len(value) > MAX_VALUE:
            self.error(text.place, f"{what} is longer than the limit of {MAX_VALUE:,} characters")
        elif not fold_value(value):
            self.error(text.place, f"{what} is blank")
        else:
            return Text(text.place, value, text.plain)
        return None

    def prose(self, node: Node | None, what: str) -> str:
        text = self._scalar(node, what)
        if text and _ESCAPED_IN_PROSE.search(text.value):
            self.error(text.place, f"{what} holds a control code ({BACKSLASH_HINT})")
        return text.value.strip() if text else ""

    def rank(self, node: Node | None, what: str) -> int | None:
        if text := self.text(node, what):
            if re.fullmatch("[0-9]{1,3}", text.value) and 1 <= int(text.value) <= LOWEST_RANK:
                return int(text.value)
            self.error(
                text.place, f"{what} must be a number from 1 to {LOWEST_RANK}, not {quote(text.value)}"
            )
        return None

    def flag(self, node: Node | None, what: str) -> bool | None:
        if text := self.text(node, what):
            if fold_value(text.value) in _FLAGS:
                return _FLAGS[fold_value(text.value)]
            self.error(text.place, f"{what} must be true or false, not {quote(text.value)}")
        return None

    def choice(self, node: Node | None, what: str, options: Collection[str]) -> str | None:
        if text := self.text(node, what):
            if fold_value(text.value) in options:
                return fold_value(text.value)
            self.error(text.place, f"{what} must be one of {', '.join(options)}, not {quote(text.value)}")
        return None

    def dn(self, text: Text) -> str | None:
        try:
            return normalize(text.value)
        except DnError as error:
            self.error(text.place, str(error))
            return None

    def known(self, text: Text, kind: str, names: Mapping[str, str]) -> str | None:
        """Return the defined spelling of a name, or report it as unknown. `names` comes from `by_folded`."""
        name = names.get(fold_value(text.value))
        # A name that an unparsable file may define is not reported as a second mistake.
        if name is None and fold_value(text.value) not in self.unparsed:
            advice = self.suggest(text.value, names.values())
            self.error(text.place, f"unknown {kind} {quote(text.value)}{advice}")
        return name

    def all_known(self, texts: Iterable[Text], kind: str, names: Mapping[str, str]) -> tuple[str, ...]:
        return tuple(sorted({name for text in texts if (name := self.known(text, kind, names))}))

    def is_new(self, name: Text, kind: str, seen: dict[str, Place]) -> bool:
        """Note a definition in `seen`; a second one is a mistake."""
        if len(name.value) > MAX_NAME:
            self.error(name.place, f"the name of a {kind} may have at most {MAX_NAME} characters")
        key = fold_value(name.value)
        if key in seen:
            self.error(name.place, f"{kind} {quote(name.value)} is defined twice; also at {seen[key]}")
            return False
        seen[key] = name.place
        return True

    def definitions(self, sections: Iterable[Node], section: str, kind: str) -> Iterator[tuple[Text, Node]]:
        """Yield the entries of one section of every file."""
        seen: dict[str, Place] = {}
        for node in sections:
            for name, body in self.pairs(node, f"`{section}`", may_be_empty=True):
                if self.is_new(name, kind, seen):
                    yield name, body

    def suggest(self, name: str, candidates: Collection[str]) -> str:
        if len(self.problems) < _MAX_SUGGESTIONS and (near := nearest(name, candidates)):
            return f"; did you mean {quote(near)}?"
        return f"; expected one of: {', '.join(sorted(candidates))}" if 0 < len(candidates) <= 12 else ""

    def _scalar(self, node: Node | None, what: str) -> Text | None:
        if node is None or self._is_null(node, what):
            return None
        if isinstance(node, Text):
            return node
        advice = (
            "; put text that has { } in quotes" if isinstance(node, Table) and len(node.pairs) == 1 else ""
        )
        self.error(node.place, f"{what} must be a single value, not {_describe(node)}{advice}")
        return None

    def _is_null(self, node: Node, what: str) -> bool:
        if not (isinstance(node, Text) and node.plain and node.value in _NULLS):
            return False
        advice = f"put {node.value} in quotes if it is text" if node.value else "give it one or remove it"
        self.error(node.place, f"{what} has no value; {advice}")
        return True


def _describe(node: Node) -> str:
    if isinstance(node, Text):
        return f"the text {quote(node.value)}"
    return "a list" if isinstance(node, Items) else "`key: value` pairs"
