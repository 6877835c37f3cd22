"""Regular expressions, and patterns over the names of directory groups. All run in linear time.

A rule that grants "App {1}" counts as one rule for each access group that the template can name. So `plan`
and `explain` speak of "applications: App Wiki", or for a deny of "applications: no App Wiki". If the files
define a group whose name really holds "{1}", the text means that group, and nothing is substituted.
"""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Any

from msgspec import Struct

from syncd_mappings.dn import fold_value, unescaped
from syncd_mappings.problems import Place

PLACEHOLDER = re.compile(r"\{([1-9])\}")
MAX_PATTERN_SIZE = 2_000_000  # of all of a rule set's patterns together


class PatternError(ValueError):
    """The text is not a regular expression that RE2 takes."""


class Pattern:
    """Matches whole values, and ignores case."""

    def __init__(self, expression: str) -> None:
        import re2  # late: most rule files have no pattern

        options = re2.Options()
        options.case_sensitive, options.dot_nl, options.log_errors = False, True, False
        try:
            self._compiled: Any = re2.compile(unicodedata.normalize("NFC", expression).encode(), options)
        except re2.error as error:
            cause = error.args[0]
            raise PatternError(
                cause.decode(errors="replace") if isinstance(cause, bytes) else cause
            ) from None
        self.group_count: int = self._compiled.groups
        self.size: int = self._compiled.programsize  # in RE2's instructions, which is what takes memory

    def captures(self, text: str) -> tuple[str, ...] | None:
        match = self._compiled.fullmatch(text.encode(errors="replace"))
        return match and tuple((group or b"").decode(errors="replace") for group in match.groups())

    def matches(self, value: str) -> bool:
        """Whether the whole value matches.

        Folding removes invisible characters, but it also turns ß into ss, so both forms are tried.
        """
        folded = fold_value(value)
        if not folded:
            return False
        if self.captures(folded) is not None:
            return True
        return folded != value.lower() and self.captures(unicodedata.normalize("NFC", value)) is not None


def glob_expression(glob: str, *, is_dn: bool) -> str:
    """Translate a glob into a regular expression.

    Each * is a capture. In a DN neither * nor ? can reach into the next part.
    """
    one = "[^,]" if is_dn else "."
    special = {"*": f"({one}*)", "?": one}
    return "".join(
        special.get(char) or (char if char.isalnum() else rf"\x{{{ord(char):x}}}") for char in glob
    )


class GroupPattern(Struct, frozen=True):
    """A `member_of` with `glob` or `regex`."""

    key: str  # starts in upper case, which no key of a named group does
    text: str
    place: Place
    is_dn: bool
    pattern: Pattern

    def captures(self, key: str, names: Sequence[str]) -> Iterator[tuple[str, ...]]:
        """Yield the captures of each match of a directory group, given its normalised DN and its names."""
        if self.is_dn:
            if (found := self.pattern.captures(key)) is not None:
                yield tuple(map(unescaped, found))
            return
        for name in names:
            if (found := self.pattern.captures(name)) is not None:
                yield found


def filled(template: str, captures: Sequence[str]) -> str:
    return PLACEHOLDER.sub(lambda placeholder: captures[int(placeholder[1]) - 1], template)


class GroupPatterns(Struct):
    """Every pattern of a rule set, and the keys that the members of a matching directory group get."""

    patterns: dict[str, GroupPattern] = {}
    # By the pattern's key, then a template such as "App {1}", then the folded name of an access group.
    templates: dict[str, dict[str, dict[str, set[str]]]] = {}

    def keys_for(self, key: str, names: Sequence[str]) -> tuple[set[str], set[tuple[str, Place]]]:
        """Return the keys that the members of a directory group get from the patterns.

        Also return the access groups that it would name, if the files defined them.
        """
        keys: set[str] = set()
        undefined: set[tuple[str, Place]] = set()
        for pattern in self.patterns.values():
            for captures in pattern.captures(key, names):
                keys.add(pattern.key)
                wanted = {t: filled(t, captures) for t in self.templates.get(pattern.key, ())}
                found = [
                    self.templates[pattern.key][t].get(fold_value(name), ()) for t, name in wanted.items()
                ]
                keys.update(*found)
                if not any(found):
                    undefined.update((name, pattern.place) for name in wanted.values())
        return keys, undefined
