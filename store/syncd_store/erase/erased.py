"""What the store keeps of each erased user. The names of these fields are part of the store's format."""

import hashlib
import re

from msgspec import Struct
from sqlalchemy import Connection

from syncd_store import state
from syncd_store.erase.names import Names, pseudonym
from syncd_store.model.names import fold_name

PREFIX = "erased user "

_MASKED = "erased:"
_PSEUDONYM = re.compile("erased-[0-9]+")


class Erased(Struct, frozen=True, omit_defaults=True):
    masks: tuple[str, ...]  # of their logins and addresses, by which a target may still know an account
    names: Names | None = None  # until no row has them, so that an interrupted erasure can go on
    finished: bool = False  # the bytes have left the file too


def mask(text: str) -> str:
    """Return a hash by which a name is recognised when it turns up again, in any case."""
    if is_masked(text) or not text:
        return text
    return _MASKED + hashlib.sha256(f"erased {fold_name(text)}".encode()).hexdigest()[:32]


def is_masked(text: str) -> bool:
    return text.startswith(_MASKED)


def is_pseudonym(text: str) -> bool:
    return _PSEUDONYM.fullmatch(text) is not None


def load_all(db: Connection) -> dict[int, Erased]:
    return {int(user_id): each for user_id, each in state.load_all(db, PREFIX, Erased).items()}


def save(db: Connection, user_id: int, erased: Erased) -> None:
    state.save(db, f"{PREFIX}{user_id}", erased)


def unfinished_warnings(db: Connection) -> list[str]:
    return [
        f"the erasure of {pseudonym(user_id)} has not finished, so the store still has their name. "
        f"Unless it is running, run `syncd user erase {pseudonym(user_id)}`"
        for user_id, each in sorted(load_all(db).items())
        if not each.finished
    ]


def ids_by_mask(db: Connection) -> dict[str, set[int]]:
    found: dict[str, set[int]] = {}
    for user_id, each in load_all(db).items():
        for masked in each.masks:
            found.setdefault(masked, set()).add(user_id)
    return found
