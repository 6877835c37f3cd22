"""These functions say what differs before and after a change, in words and as records."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, NotRequired, TypedDict

import msgspec

from syncd_store.model.catalogue import Edit
from syncd_store.model.user import Change, Refusal, User
from syncd_store.output.marks import Api
from syncd_store.output.records import UserRecord, user_record


class ChangeRecord(TypedDict):
    login: str
    source: str | None
    action: str
    cause: str
    granted: list[str]
    revoked: list[str]
    before: UserRecord | None
    after: UserRecord | None


class EditRecord(TypedDict):
    action: str
    kind: str
    name: str
    before: Any
    after: Any
    old_name: NotRequired[Annotated[str, Api.LEAVES_OUT]]


class RunRecord(TypedDict):
    id: int
    at: str
    kind: str
    actor: str
    outcome: str
    changes: int
    undone_by: int | None
    sources: list[str]
    totals: dict[str, int]
    seconds: float
    note: str
    reason: str


class AuditRecord(TypedDict):
    id: int
    run: int
    at: str
    actor: str
    kind: str
    subject: str
    action: str
    cause: str
    summary: str
    before: Any
    after: Any
    # Only a change to a user has these.
    login: NotRequired[str]
    source: NotRequired[str | None]
    granted: NotRequired[list[str]]
    revoked: NotRequired[list[str]]


def totals(changes: Iterable[Change]) -> dict[str, int]:
    """Count the users that each action touches, and the memberships that are granted and revoked."""
    counts: Counter[str] = Counter()
    granted = revoked = 0
    for change in changes:
        counts[change.action] += 1
        if change.before:
            granted += len(change.gained)
            revoked += len(change.lost)
        elif change.after:
            granted += len(change.after.access.groups)
    return dict(counts + Counter(granted=granted, revoked=revoked))


def change_record(change: Change) -> ChangeRecord:
    return {
        "login": change.user.login,
        "source": change.user.source,
        "action": change.action,
        "cause": change.cause,
        "granted": list(change.gained),
        "revoked": list(change.lost),
        "before": user_record(change.before) if change.before else None,
        "after": user_record(change.after) if change.after else None,
    }


def edit_record(edit: Edit) -> EditRecord:
    record: EditRecord = {
        "action": edit.action,
        "kind": edit.kind,
        "name": edit.name,
        "before": msgspec.to_builtins(edit.before),
        "after": msgspec.to_builtins(edit.after),
    }
    if edit.old_name is not msgspec.UNSET:
        record["old_name"] = edit.old_name
    return record


def newly_refused(change: Change) -> list[Refusal]:
    if change.after is None:
        return []
    earlier = {refusal.group for refusal in change.before.access.refused} if change.before else ()
    return [refusal for refusal in change.after.access.refused if refusal.group not in earlier]


def user_words(change: Change) -> str:
    return ", ".join(_user_differences(change)) or "no change of access"


def _user_differences(change: Change) -> Iterator[str]:
    before, after = change.before, change.after
    if after is None:
        yield "removed"
    elif before is None:
        yield f"rank {after.access.rank}" if after.active else f"inactive ({after.access.inactive})"
    else:
        if before.status != after.status:
            yield f"{before.status} -> {after.status}"
        if before.access.rank != after.access.rank:
            yield f"rank {before.access.rank} -> {after.access.rank}"
    yield from (f"+{group}" for group in change.gained)
    yield from (f"-{group}" for group in change.lost)
    yield from (f"refused {refusal.group} ({refusal.reason})" for refusal in newly_refused(change))
    if before and after:
        yield from _differing(_fields(before), _fields(after))


def _fields(user: User) -> dict[str, str]:
    return {"login": user.login, "dn": user.dn, **user.attributes}


def edit_words(before: object, after: object) -> str:
    """Say what differs between two definitions, or all that a new one gives."""
    if after is None:
        return ""
    new = _flat(msgspec.to_builtins(after))
    if before is None:
        given = {key: value for key, value in new.items() if key not in ("standard", "description")}
        return ", ".join(f"{key} {value}".lstrip() for key, value in given.items() if value not in ("", None))
    return ", ".join(_differing(_flat(msgspec.to_builtins(before)), new))


def _flat(value: Any, path: str = "") -> dict[str, Any]:
    """Flatten nested dicts: {"a": {"b": 1}} becomes {"a/b": 1}."""
    if isinstance(value, dict):
        parts = [_flat(inner, f"{path}/{key}".lstrip("/")) for key, inner in value.items()]
        return {key: inner for part in parts for key, inner in part.items()}
    return {path: _inline(value) if isinstance(value, list | tuple) else value}


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_inline(inner)}" for key, inner in value.items()) + "}"
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list | tuple) else str(value)


def _differing(before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    for key in sorted(before.keys() | after.keys()):
        if before.get(key) != after.get(key):
            yield f"{key} {before.get(key, '(unset)')} -> {after.get(key, '(unset)')}".lstrip()
