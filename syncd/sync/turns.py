"""The order in which the rule files were read, by the store's own count and by no clock.

A daemon reads the files, and takes turn 7. They are edited, and `syncd sync` reads them. It must write
nothing before its commit, so it has turn 7.5, which is after every turn so far and before the next. The
daemon finds later rules than its own in the store, and goes by those until a reload gives it a new turn.
"""

import math

from sqlalchemy import Connection

from syncd_store import state

_LAST = "last turn"
# Releases up to 0.2.0 stored times in place of turns. The count begins above any of those.
_BEFORE_THE_FIRST = 10**12


def last_turn(db: Connection) -> int:
    return state.load(db, _LAST, int) or _BEFORE_THE_FIRST


def take_turn(db: Connection) -> int:
    """Return a turn that is later than all before it. Call it in a write transaction."""
    turn = last_turn(db) + 1
    state.save(db, _LAST, turn)
    return turn


def before_the_next(db: Connection) -> float:
    """Return a turn that is later than all before it, and write nothing. Its commit calls `count_past`."""
    return last_turn(db) + 0.5


def just_after(turn: float) -> float:
    """Return a turn that is earlier than all that were given out after this one."""
    return turn + 0.25


def count_past(db: Connection, turn: float) -> None:
    if turn > last_turn(db):
        state.save(db, _LAST, math.ceil(turn))
