"""These types say which of two readings is meant, and why a value was not read."""

from typing import Literal

from msgspec import Struct

DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal[".", ","]


class Formats(Struct, frozen=True):
    """This is the `formats` section of the rule files. None means that it does not say."""

    dates: DateOrder | None = None
    decimal: DecimalMark | None = None


NO_FORMATS = Formats()


class UnreadableError(ValueError):
    """The text has a known form but cannot be read. The message follows the text, and gives the cure."""


class TwoReadingsError(UnreadableError):
    """The text has two readings. `readings` has each in a plain spelling, by the format that chooses it."""

    def __init__(self, key: str, readings: dict[str, str]) -> None:
        super().__init__(f"can mean {' or '.join(readings.values())}")
        self.key, self.readings = key, readings

    @property
    def cure(self) -> str:
        first, second = (f"`formats: {{{self.key}: {choice}}}`" for choice in self.readings)
        return f"put {first} in a rule file for the first, or {second} for the second"
