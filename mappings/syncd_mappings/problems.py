"""Mistakes in rule files, and where they are."""

from collections.abc import Iterable

from msgspec import Struct


class Place(Struct, frozen=True, order=True):
    file: str
    line: int = 0  # 0 means the whole file or folder

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else self.file


class RuleProblem(Struct, frozen=True, order=True):
    place: Place
    message: str

    def __str__(self) -> str:
        return f"{self.place}: {self.message}"


class RuleError(ValueError):
    """The rule files cannot be used. Holds every mistake found, by file and line."""

    def __init__(self, problems: Iterable[RuleProblem]) -> None:
        self.problems = sorted(set(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def quote(text: str) -> str:
    """Quote text for a message: as typed where that is safe to print, and never very long."""
    if len(text) > 200:
        text = text[:200] + "..."
    return f"'{text}'" if text.isprintable() else repr(text)
