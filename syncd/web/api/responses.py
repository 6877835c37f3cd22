"""These models describe responses in the OpenAPI document. Most are made from the records of `--json`."""

from functools import cache, reduce
from operator import or_
from types import UnionType
from typing import (
    Annotated,
    Any,
    Literal,
    NotRequired,
    Union,
    get_args,
    get_origin,
    get_type_hints,
    is_typeddict,
)

from pydantic import BaseModel, Field, create_model

from syncd.web.api.paging import Page
from syncd.web.errors import Error
from syncd_store.model import resolver
from syncd_store.model.user import UserKind
from syncd_store.output.marks import Api

_MEANINGS = {
    400: "The body cannot be read; or, in plain text, the request is not valid HTTP or its URL is too long",
    401: "No token, or one that is unknown, expired or revoked",
    403: "The caller lacks the right",
    404: "No such thing, or none that the caller may see",
    409: "Refused in the current state; nothing was changed",
    413: "The body is too large",
    422: "A parameter or the body is not valid",
    429: "Refused, like too many of the caller's edits lately; see Retry-After. Allowed edits still work",
    503: "The store does not answer",
}
_DESCRIPTIONS = {
    Api.MAY_HIDE: "Null if the caller may not see it.",
    Api.FILTERS: "Of the first 100, those whom the caller may see.",
}


def failures(*statuses: int) -> dict[int | str, dict[str, Any]]:
    found: dict[int | str, dict[str, Any]] = {
        status: {"model": Error, "description": _MEANINGS[status]} for status in statuses
    }
    if 400 in found:
        found[400]["content"] = {"text/plain": {"schema": {"type": "string"}}}
    return found


@cache
def model_of(record: type, name: str = "") -> type[BaseModel]:
    """Make the model of a record, and of each record within it. `UserRecord` gives the schema `User`.

    For example, its key `rank: Annotated[int, Api.MAY_HIDE]` becomes `rank: int | None`, with a description.
    Pydantic cannot be given the record itself: before Python 3.12 it refuses `typing.TypedDict`.
    """
    fields: dict[str, Any] = {}
    for key, hint in get_type_hints(record, include_extras=True).items():
        required = get_origin(hint) is not NotRequired
        if not required:
            (hint,) = get_args(hint)
        hint, mark = get_args(hint) if get_origin(hint) is Annotated else (hint, None)
        if mark is not Api.LEAVES_OUT:
            fields[key] = _field(_with_models(hint, record), mark, required=required)
    return create_model(name or _schema_name(record), **fields)


def page_of(model: type[BaseModel]) -> Any:
    return Page[model]  # type: ignore[valid-type]


def _schema_name(record: type) -> str:
    return record.__name__.removesuffix("Record")


def _field(hint: Any, mark: Api | None, *, required: bool) -> tuple[Any, Any]:
    """Return a field's type and its default or description, as `create_model` takes them."""
    if not required:
        return (hint, []) if get_origin(hint) is list else (hint | None, None)
    if mark is Api.MAY_HIDE:
        hint = hint | None
    return hint, Field(description=_DESCRIPTIONS[mark] if mark else None)


def _with_models(hint: Any, within: type) -> Any:
    """Replace each record in a type with its model."""
    if hint is within:  # a record that holds more of its own kind has no model yet
        return _schema_name(within)
    if is_typeddict(hint):
        return model_of(hint)
    origin: Any = get_origin(hint)
    if origin not in (list, dict, Union, UnionType):
        return hint
    parts = tuple(_with_models(part, within) for part in get_args(hint))
    return origin[parts] if origin in (list, dict) else reduce(or_, parts)


class Health(BaseModel):
    status: Literal["ok"] = "ok"


class Me(BaseModel):
    login: str
    kind: UserKind
    source: str | None
    rank: int
    groups: list[str]
    roles: list[str]
    owns: list[str] = Field(description="The groups that the caller owns.")
    attributes: dict[str, str]


Decision = model_of(resolver.Decision)
Decisions = create_model("Decisions", results=(list[Decision], ...))  # type: ignore[valid-type]
