"""TOML with line numbers, which tomllib does not keep, and with hints for common mistakes."""

import re
import tomllib
from pathlib import Path
from typing import Any

from syncd.settings.errors import SettingsError

Key = tuple[str, ...]

_MOST_SLIPS = 20
_MOST_KEY_PARTS = 16  # tomllib's memory grows with the square of their number
_STRING = r""""(?:[^"\\\n]|\\.)*"|'[^'\n]*'"""
_KEY = rf"(?:[A-Za-z0-9_-]+|{_STRING})"
_DOTTED = rf"{_KEY}(?:[ \t]*\.[ \t]*{_KEY})*"
# These are compiled only when there is a mistake to place, to spare start-up time.
_STATEMENT = rf"[ \t]*(?:\[\[?[ \t]*(?P<table>{_DOTTED})[ \t]*\]|(?P<key>{_DOTTED})[ \t]*=)"
_TOKEN = rf'''"""(?:[^\\]|\\.)*?"{{3,5}}|\'\'\'.*?'{{3,5}}|{_STRING}|#[^\n]*|[\[\]{{}}\n]'''


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """Parse the file, or raise SettingsError with its syntax errors.

    tomllib stops at the first error. To find the next, that line is blanked and the rest is parsed again.
    """
    if deep := re.search(rf"(?m)^[ \t\[]*(?:{_KEY}[ \t]*\.[ \t]*){{{_MOST_KEY_PARTS}}}", text):
        number = text.count("\n", 0, deep.start()) + 1
        raise SettingsError(f"{path}:{number}: this key has more parts than the limit of {_MOST_KEY_PARTS}")
    lines = text.split("\n")
    problems: list[str] = []
    while len(problems) < _MOST_SLIPS:
        try:
            data = tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            message = str(error)
        except (RecursionError, ValueError):
            raise SettingsError(f"{path}: a value is too long or nested too deeply") from None
        else:
            if problems:
                break
            return data
        number = _line_of_error(message, lines)
        line = lines[number - 1]
        statement = re.match(_STATEMENT, line)
        key = statement["key"] if statement else None
        named = f"{key}: " if key and key.isprintable() else ""
        problems.append(f"{path}:{number}: {named}{_cause(message, line)}")
        # Look further only past a line that stands alone: otherwise later errors are echoes of this one.
        may_span_lines = line.count("[") != line.count("]") or '"""' in line or "'''" in line
        if not key or may_span_lines:
            break
        lines[number - 1] = ""
    raise SettingsError(*problems)


def _line_of_error(message: str, lines: list[str]) -> int:
    """tomllib gives the place only in its message, and no line for an error at the end of the file."""
    if found := re.search(r"\(at line (\d+), column \d+\)$", message):
        return int(found[1])
    return len("\n".join(lines).rstrip().split("\n"))


def _cause(message: str, line: str) -> str:
    """Put tomllib's message in plain words. The line is never quoted, as it may hold a password."""
    if re.search("Cannot (overwrite|declare)|Duplicate", message):
        return "this is defined twice"
    if re.search("[“”„‘’]", line):
        return "curly quotes: type straight ones (\" or ')"
    if re.search(r"[^\S \t\r]|[\u200b\ufeff]", line):
        return "a non-breaking or invisible space: type an ordinary one"
    if "\\" in line and re.search("Unescaped|hex value|Escaped character", message):
        return "a backslash inside double quotes: put the text in 'single quotes'"
    if message.startswith("Invalid value") or (message.startswith("Expected newline") and "=" in line):
        return 'not a TOML value: text and durations go in quotes ("5m"), and true and false in lower case'
    if re.search(r"Illegal character '\\n'|Unterminated|Expected \"'", message):
        return "a quote is not closed"
    cause = re.sub(r" \(at [^()]*\)$|(?<=character) .*", "", message)
    return f"not valid TOML: {cause[0].lower()}{cause[1:]}"


def key_lines(text: str) -> dict[Key, int]:
    """Return the line on which each table and key of a valid document first appears."""
    lines: dict[Key, int] = {}
    table: Key = ()
    for number, start in _statement_starts(text):
        if statement := re.compile(_STATEMENT).match(text, start):
            if statement["table"]:
                key = table = _split(statement["table"])
            else:
                key = table + _split(statement["key"])
            for length in range(1, len(key) + 1):
                lines.setdefault(key[:length], number)
    return lines


def _statement_starts(text: str) -> list[tuple[int, int]]:
    """List the number and offset of each line that is not inside a string, a list or an inline table."""
    starts, depth, number = [(1, 0)], 0, 1
    for token in re.finditer(_TOKEN, text, re.DOTALL):
        number += token[0].count("\n")
        if token[0] in ("[", "{"):
            depth += 1
        elif token[0] in ("]", "}"):
            depth -= 1
        elif token[0] == "\n" and depth == 0:
            starts.append((number, token.end()))
    return starts


def _split(dotted: str) -> Key:
    return tuple(next(iter(tomllib.loads(f"{part} = 0"))) for part in re.findall(_KEY, dotted))
