"""What differs before and after a change, in words and as data."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import msgspec

from syncd_store.model.catalogue import Edit
from syncd_store.model.user import Change, Refusal
from syncd_store.output.records import Record, user_record


def totals(changes: Iterable[Change]) -> dict[str, int]:
    """How many users each action touches, and how many memberships are granted and revoked."""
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


def change_record(change: Change) -> Record:
    return {
        "login": change.user.login,
        "source": change.user.source,
        "action": change.action,
        "cause": change.cause,
        "granted": list(change.gained),
        "revoked": list(change.lost),
        "before": change.before and user_record(change.before),
        "after": change.after and user_record(change.after),
    }


def edit_record(edit: Edit) -> Record:
    return {"action": edit.action, **msgspec.to_builtins(edit)}


def newly_refused(change: Change) -> list[Refusal]:
    earlier = {refusal.group for refusal in change.before.access.refused} if change.before else ()
    return [r for r in change.after.access.refused if r.group not in earlier] if change.after else []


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
        yield from _differing(*({"login": u.login, "dn": u.dn, **u.attributes} for u in (before, after)))


def edit_words(before: object, after: object) -> str:
    """What differs between two definitions, or all that a new one gives."""
    if after is None:
        return ""
    new = _flat(msgspec.to_builtins(after))
    if before is None:
        given = {key: value for key, value in new.items() if key not in ("standard", "description")}
        return ", ".join(f"{key} {value}".lstrip() for key, value in given.items() if value not in ("", None))
    return ", ".join(_differing(_flat(msgspec.to_builtins(before)), new))


def _flat(value: Any, path: str = "") -> dict[str, Any]:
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
