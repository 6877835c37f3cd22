"""Decoding a target's JSON within limits, since a few megabytes of it can stand for gigabytes of objects."""

from contextlib import suppress
from typing import Any

import msgspec

from syncd.targets.model import TargetError

Json = dict[str, Any]

_MOST_OBJECTS = 500_000
_MOST_VALUES = 2_500_000
_DEEPEST_WORDS = 4


def json_object(body: bytes, shape: type = object) -> Json | None:
    """Decode a JSON object, or return None if the body is anything else.

    `shape` may be a TypedDict of the parts that are needed. A body that does not fit it is decoded whole.
    """
    if body.count(b"{") + body.count(b"[") > _MOST_OBJECTS or body.count(b",") > _MOST_VALUES:
        raise TargetError(
            f"its reply is over the limit of {_MOST_OBJECTS:,} objects and lists, or {_MOST_VALUES:,} values"
        )
    try:
        document = _decode(body.removeprefix(b"\xef\xbb\xbf"), shape)
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        return None
    return document if isinstance(document, dict) else None


def _decode(body: bytes, shape: type) -> object:
    if shape is not object:
        with suppress(msgspec.ValidationError):
            return msgspec.json.decode(body, type=shape)
    return msgspec.json.decode(body)


def words_in(detail: object, depth: int = 0) -> str:
    """Return the words of an error, which some servers give as a list of objects.

    `[{"loc": ["body", "emails"], "msg": "Field required"}]` becomes "body emails Field required".
    """
    if isinstance(detail, str):
        return detail
    if depth > _DEEPEST_WORDS:
        return ""
    if isinstance(detail, dict):
        # The others, such as `input`, can repeat the whole request.
        named = [detail[key] for key in ("loc", "msg", "message", "detail") if key in detail]
        return " ".join(filter(None, (words_in(each, depth + 1) for each in named or detail.values())))
    if isinstance(detail, list):
        separator = " " if depth else "; "
        return separator.join(filter(None, (words_in(each, depth + 1) for each in detail[:20])))
    return ""
