"""A second look at users who are known to have an attribute, when a delta brings one who lacks it.

Without it, a joiner or a new lock would go through unnoticed until the next full read.
"""

from collections.abc import Iterable, Mapping

from syncd.directory.changes.cursor import FullReadNeeded, Watch
from syncd.directory.evidence.before_and_after import BeforeAndAfter, parent_of
from syncd.directory.evidence.server_answers import ServerAnswers
from syncd.directory.model.kinds import KINDS, spelled
from syncd.directory.model.records import UserEntry

_MOST_OUS = 50

Holders = Mapping[str, tuple[str, ...]]


def checked_holders(
    old: Holders, entries: BeforeAndAfter, watch: Watch, server: ServerAnswers
) -> dict[str, tuple[str, ...]]:
    """Return the holders to remember. Raise FullReadNeeded if one of them has lost the attribute."""
    read = entries.read
    if not (read.complete or read.users or read.gone):
        return dict(old)
    known = entries.users({id_ for ids in old.values() for id_ in ids})
    holders: dict[str, tuple[str, ...]] = {}
    to_ask: set[tuple[str, str]] = set()  # each an attribute, and the id of a holder
    # Most servers have few of the attributes that can disable an account, so those are not each looked for.
    shown = set[str]().union(*{user.state_attributes for user in read.users})
    for name in (*watch.attributes, *KINDS[read.kind].state):
        by_ou = _by_ou((known[id_] for id_ in old.get(name, ()) if id_ in known), name)
        # One who has lost it, or left, needs a successor. A first read has everyone at hand.
        needs_successors = name not in old or len(by_ou) < len(old[name])
        if watch.last_server and needs_successors:
            by_ou = _by_ou((e for e in entries.everything(of_groups=False) if isinstance(e, UserEntry)), name)
        if by_ou and not read.complete:
            to_ask.update((name, id_) for id_ in _nearest_holders(read.users, name, by_ou))
        if name in shown or name in read.attributes:
            by_ou |= _by_ou(read.users, name)
        holders[name] = tuple(by_ou.values())[:_MOST_OUS]
    if to_ask:
        _require_still_shown(to_ask, server)
    return holders


def _nearest_holders(users: Iterable[UserEntry], name: str, by_ou: Mapping[str, str]) -> set[str]:
    """Return a holder for each user who lacks the attribute, from the same OU if that has one."""
    any_holder = next(iter(by_ou.values()))
    return {by_ou.get(parent_of(user.key), any_holder) for user in users if not _shows(user, name)}


def _require_still_shown(to_ask: set[tuple[str, str]], server: ServerAnswers) -> None:
    fetched = {entry.id: entry for entry in server.fetch({id_ for _, id_ in to_ask}, of_groups=False)}
    for name, id_ in to_ask:
        holder = fetched.get(id_)
        if isinstance(holder, UserEntry) and not _shows(holder, name):
            raise FullReadNeeded(f"{spelled(name)} is missing from entries that did not change")


def _shows(user: UserEntry, name: str) -> bool:
    return name in user.attributes or name in user.state_attributes


def _by_ou(users: Iterable[UserEntry], name: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for user in users:
        if name in user.attributes or name in user.state_attributes:
            found[parent_of(user.key)] = user.id
            if len(found) == _MOST_OUS:
                break
    return found
