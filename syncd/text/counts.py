"""Counts and totals in words, the same in the terminal and the console."""

from collections.abc import Mapping, Sequence
from typing import Any

# Each total, as a plan and as a fact.
_VERBS = {
    "create": ("to add", "added"),
    "update": ("to change", "changed"),
    "deactivate": ("to deactivate", "deactivated"),
    "reactivate": ("to reactivate", "reactivated"),
    "delete": ("to remove", "removed"),
    "granted": ("to grant", "granted"),
    "revoked": ("to revoke", "revoked"),
    "edited": ("to edit", "edited"),
}
_NOUNS = {"granted": "membership", "revoked": "membership", "edited": "definition"}
TOTALS = [name for name in _VERBS if name != "edited"]  # those that a run records


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def some_of(names: Sequence[str], most: int = 5, total: int | None = None) -> str:
    """List the first names, and count the rest. Give `total` if `names` itself has only the first."""
    rest = (len(names) if total is None else total) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")


def totals_in_words(counts: dict[str, int], definitions: int = 0, *, done: bool = True) -> str:
    counts = counts | {"edited": definitions}
    return ", ".join(
        f"{counted(counts[name], _NOUNS.get(name, 'user'))} {verbs[done]}"
        for name, verbs in _VERBS.items()
        if counts.get(name)
    )


def kept_in_words(missing: Mapping[str, Any]) -> str:
    """Say whose change waits for one thing that has vanished."""
    users = counted(missing["users"], "user")
    logins = f": {some_of(missing['logins'], total=missing['users'])}" if missing["logins"] else ""
    return f"{users} waiting for {missing['name']}{logins}"


def advanced_in_words(rights: Mapping[str, Any]) -> str:
    """List effective advanced rights, by the keys of a role's `advanced` block."""
    words = {True: "yes", False: "no"}
    return ", ".join(f"{key} {words.get(value, value)}" for key, value in rights.items() if key != "level")
