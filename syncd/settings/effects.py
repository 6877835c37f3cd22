"""What a change to each setting affects.

Every setting carries a mark, or its table cannot be imported:

    user_filter: Annotated[Filter | None, READ | ACCESS] = None

The fingerprint of a source's read is made from `values_affecting(source, READ)`. So an edit to this filter
changes that fingerprint, and the next sync reads the whole directory.

Fingerprints are stored, and must outlast an upgrade. A setting is therefore left out of them while it has its
default, unless it is marked ALWAYS.
"""

from collections.abc import Iterator
from enum import Flag, auto
from functools import cache
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict
from pydantic.fields import FieldInfo


class Affects(Flag):
    NOTHING = 0  # It is simply used from then on.
    READ = auto()  # The mirror may no longer match the directory, so the source is read in full.
    PLAN = auto()  # A plan may differ although no entry has changed, so the next poll makes one.
    # It decides access, so daemons must have the value that `resume` ran with. Such a setting has to be
    # alike on every machine: never a path, a server or a timeout.
    ACCESS = auto()
    PUSH = auto()  # The target may need other contents, so it is compared in full.
    RESTART = auto()  # A running daemon cannot follow the change, and refuses the reload.
    # Release 0.2.0 put it in its fingerprints even at its default. Never give this to a new setting.
    ALWAYS = auto()


NOTHING, READ, PLAN, ACCESS = Affects.NOTHING, Affects.READ, Affects.PLAN, Affects.ACCESS
PUSH, RESTART, ALWAYS = Affects.PUSH, Affects.RESTART, Affects.ALWAYS


class Table(BaseModel):
    """A table of syncd.toml, in which every setting says what it affects."""

    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        for key, field in cls.model_fields.items():
            if _mark(field) is None and not _holds_tables(field.annotation):
                raise TypeError(f"{cls.__name__}.{key} does not say what it affects: see {__name__}")


def tables_in(table: Table, place: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Table]]:
    """Yield the table and each table inside it, at any depth, with the keys that lead there."""
    yield place, table
    for key, value in table:
        if isinstance(value, Table):
            yield from tables_in(value, (*place, key))
        elif isinstance(value, dict):
            for name, inner in value.items():
                if isinstance(inner, Table):
                    yield from tables_in(inner, (*place, key, name))


def values_affecting(
    table: Table, effect: Affects, mode: Literal["json", "python"] = "json"
) -> dict[str, Any]:
    """Return the settings that have this effect, from the table and from tables in it such as [guard].

    Each source and each target has to be asked by itself.
    """
    return table.model_dump(mode=mode, include=_keys_affecting(table, effect))


def _keys_affecting(table: Table, effect: Affects) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for key, field, mark in _candidates(type(table), effect):
        value = getattr(table, key)
        if isinstance(value, Table):
            if inner := _keys_affecting(value, effect):
                keys[key] = inner
        elif mark and (ALWAYS in mark or value != field.get_default(call_default_factory=True)):
            keys[key] = True
    return keys


@cache  # A daemon asks at every poll.
def _candidates(table: type[Table], effect: Affects) -> list[tuple[str, FieldInfo, Affects | None]]:
    """List the settings that are marked with the effect, and the inner tables, which have no mark."""
    marked = [(key, field, _mark(field)) for key, field in table.model_fields.items()]
    return [(key, field, mark) for key, field, mark in marked if mark is None or effect in mark]


def _mark(field: FieldInfo) -> Affects | None:
    return next((each for each in field.metadata if isinstance(each, Affects)), None)


def _holds_tables(annotation: Any) -> bool:
    if inner := get_args(annotation):
        return any(map(_holds_tables, inner))
    return isinstance(annotation, type) and issubclass(annotation, Table)
