"""Erasing whoever had a login and has left.

1. Survey, with no write lock: check that they are gone for good, and gather all that they were called.
2. Begin, in one transaction: remove the user, audit that, and store those names with the pseudonym.
3. Rewrite each table in short transactions. Every one leaves a whole store, and doing it twice does no harm.
4. Drop the stored names, and on SQLite overwrite the bytes that no row uses.

The same command takes up an interrupted erasure, at step 3 or 4. No sync or push runs before step 4.

A standing hold that names the person may need one sync before it can be approved.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd.directory.model.records import key_of_entry
from syncd.erase import directory, links
from syncd.erase.directory import Directories, Mention
from syncd.erase.documents import rewrite_documents, rule_files_naming
from syncd.erase.links import TargetAccount
from syncd.settings import Settings
from syncd.sync.job import lock_sources
from syncd.sync.read.source_state import load_states
from syncd.targets.memory import load_targets, push_lock_name
from syncd.targets.wanted import is_never_reused
from syncd.text.counts import some_of
from syncd_store import history, holds, ledger, runs, users
from syncd_store.admin.action import Action, Actor, admin_action
from syncd_store.db.database import Store, reading, writing
from syncd_store.db.locks import lock
from syncd_store.erase import erased, free_space, records, survey, trimmed, versions
from syncd_store.erase.erased import Erased
from syncd_store.erase.names import NOW, Names, pseudonym
from syncd_store.errors import Forbidden, NotFound, Refused
from syncd_store.model.catalogue import LOWEST_RANK
from syncd_store.model.user import Access, Change, Ruling, User
from syncd_store.trim.start import rewriting_history

ERASE = "erase"  # the action of its audit record


class Person(Struct, frozen=True):
    """This is someone to erase, with what lies outside the store."""

    user_id: int
    names: Names | None = None  # None once no row has them
    last: User | None = None  # as they last were; None if their erasure has begun already
    accounts: list[TargetAccount] = []
    mentions: list[Mention] = []
    rule_files: list[str] = []

    @property
    def pseudonym(self) -> str:
        return pseudonym(self.user_id)


class Erasure(Struct, frozen=True):
    people: list[Person]
    spared: list[User]  # who have or had the login too, and have not left
    held_sources: list[str]


def erase(
    store: Store,
    settings: Settings,
    actor: Actor,
    login: str,
    only_id: int | None = None,
    ask: Callable[[Erasure], None] | None = None,
) -> Erasure:
    """Erase the login's former holders, or the one with this id. `ask` is shown them, and may raise."""
    with admin_action(store, actor, login, ERASE) as action:
        _require_rights(action)

    def plan() -> Erasure:
        try:
            with store.reading() as db:
                return _plan(db, settings, login, only_id)
        except Refused:
            with admin_action(store, actor, login, ERASE):  # which audits the refusal
                raise

    shown = None
    if ask:
        shown = plan()
        ask(shown)
    with store.connect() as db, rewriting_history(db):
        with _no_sync_or_push(db, settings):
            erasure = plan()
            if shown and _ids(shown) != _ids(erasure):
                raise Refused("those who had the login have changed meanwhile, so nobody was erased")
            for number, person in enumerate(erasure.people):
                if number:  # what they shared with the one before is now theirs alone
                    with reading(db):
                        person = _survey(db, settings, person.user_id, login)
                _erase_rows(db, actor, person)
        if store.path:
            free_space.overwrite(store)
        with writing(db):
            stored = erased.load_all(db)
            for user_id in _ids(erasure):
                erased.save(db, user_id, replace(stored[user_id], finished=True))
    return erasure


def _ids(erasure: Erasure) -> list[int]:
    return [person.user_id for person in erasure.people]


def _require_rights(action: Action) -> None:
    rights = action.rights("end")
    if not rights.is_unlimited:
        raise Forbidden(f"{action.actor.name} cannot erase a user: only an administrator with no limits can")
    rights.require_pages()


@contextmanager
def _no_sync_or_push(db: Connection, settings: Settings) -> Iterator[None]:
    """Either would write back the names that it has in memory."""
    with reading(db):
        sources, targets = {*settings.sources, *load_states(db)}, {*settings.targets, *load_targets(db)}
    with lock_sources(db, sources), ExitStack() as locks:
        for name in sorted(targets):
            locks.enter_context(lock(db, push_lock_name(name)))
        yield


def _plan(db: Connection, settings: Settings, login: str, only_id: int | None) -> Erasure:
    stored = erased.load_all(db)
    ids = set(db.scalars(history.holders_of(login)))
    ids |= {user.id for user in users.by_logins(db, [login])}
    unfinished = {id_: each for id_, each in stored.items() if not each.finished}
    ids |= {
        id_ for id_, each in unfinished.items() if erased.mask(login) in each.masks or login == pseudonym(id_)
    }
    if not ids:
        raise NotFound(f"no user has or had the login '{login}', or they have been erased already")
    if only_id is not None and only_id not in ids:
        holders = ", ".join(map(str, sorted(ids)))
        raise NotFound(f"user {only_id} never had the login '{login}'. Its holders have the ids {holders}")
    spared = [user for user in users.by_ids(db, ids) if not _has_left(user)]
    chosen = (ids if only_id is None else {only_id}) - {user.id for user in spared}
    if not chosen:
        raise _still_there(next(user for user in spared if only_id in (None, user.id)))
    people = [_survey(db, settings, user_id, login) for user_id in sorted(chosen)]
    return Erasure(people, spared, sorted(holds.load_holds(db)))


def _has_left(user: User) -> bool:
    return user.source is not None and user.ruling.left_at is not None and not user.active


def _still_there(user: User) -> Refused:
    if user.source is None:
        return Refused(f"{user.login} is still a local user. First run `syncd user delete`")
    return Refused(
        f"{user.login} has not left the source {user.source}, so the next sync would bring them back. "
        "Delete their entry there, sync, and approve the hold if there is one. "
        "If that source has left the settings, use `syncd source retire`"
    )


def _survey(db: Connection, settings: Settings, user_id: int, login: str) -> Person:
    """Find what there is to erase. Raise Refused if that would not last, or could alter someone's access."""
    accounts = links.accounts_of(db, settings, user_id)
    begun, last = erased.load_all(db).get(user_id), None
    life = [version.user for version in versions.life_of(db, user_id)]
    if begun and begun.names:
        names = begun.names  # others may have come to share them since, so the rest is found anew
    elif begun:
        return Person(user_id, accounts=accounts)
    else:
        # Of someone who was removed before history starts, only the login is known.
        last = life[-1] if life else User(user_id, login, Ruling(), Access(LOWEST_RANK, inactive="removed"))
        called = links.words_for(db, user_id)
        dropped = trimmed.names_of(db, user_id, chain([login], called, directory.listed_dns(db)))
        names = survey.own_names(db, user_id, key_of_entry, called, dropped)
        _require_gone_from_directories(db, names, last)
        _require_delivered(settings, accounts, last)
    things = [*settings.sources, *settings.targets, *directory.group_names(db, names)]
    names = survey.among_others(db, names, key_of_entry, directory.names_in_use(db, names), things)
    directories = Directories(db, names)
    mentions = list(
        directories.mentions({user.source for user in life if user.source} or set(settings.sources))
    )
    _require_no_effect(mentions, list(directories.remembered_mentions()))
    return Person(user_id, names, last, accounts, mentions, rule_files_naming(db, names))


def _require_gone_from_directories(db: Connection, names: Names, user: User) -> None:
    for source, entry_id in directory.sources_showing(db, names):
        is_another_s = not is_never_reused(entry_id) and bool(users.by_entries(db, source, [entry_id]))
        if not is_another_s:
            raise Refused(
                f"the source {source} still has the entry of {user.login}, so the next sync would bring "
                "them back. Delete it there, and sync"
            )


def _require_delivered(settings: Settings, accounts: list[TargetAccount], user: User) -> None:
    for account in accounts:
        if account.has_access and account.target in settings.targets:
            raise Refused(
                f"{user.login} may still have access at the target {account.target}. "
                "First run `syncd push`, and settle what it holds or cannot deliver"
            )


def _require_no_effect(mentions: list[Mention], remembered: list[Mention]) -> None:
    def listed(some: list[Mention]) -> str:
        return some_of([f"{each.attribute} of '{each.dn}'" for each in some])

    if deciding := [each for each in mentions if each.decides_access]:
        raise Refused(
            "the directory still names them where that can decide someone's access: "
            f"{listed(deciding)}. Change that there, and sync"
        )
    if remembered:
        raise Refused(
            "a restriction rests on a value that named them, and has vanished: "
            f"{listed(remembered)}. First settle the hold or warning that `syncd status` shows"
        )


def _erase_rows(db: Connection, actor: Actor, person: Person) -> None:
    names = person.names
    if names is None:
        return
    record = Erased(tuple(sorted(set(map(erased.mask, (*names.logins, *names.addresses))))))
    with writing(db):
        action = Action(db, actor)
        _require_rights(action)
        if person.last:
            _begin(action, names)
            erased.save(db, names.user_id, replace(record, names=names))
    with reading(db):
        directories = Directories(db, names)
    # What is about the present goes first, since an approval would copy it into history.
    directories.rewrite()
    records.rewrite_held_changes(db, names)
    records.rewrite_problems(db, names)
    rewrite_documents(db, names, directories)
    links.rewrite_links(db, names)
    versions.rewrite_versions(db, names)
    records.rewrite_audit(db, names)
    records.rewrite_runs(db, names)
    with writing(db):
        records.forget_failures(db, names)
        erased.save(db, names.user_id, record)
        # A new run also tells every web server to drop the users that it has in memory.
        run = action.run("done", f"no record has the names of {names.pseudonym} any more")
        runs.add(db, _without_their_name(replace(run, at=time.time()), names))


def _begin(action: Action, names: Names) -> None:
    db, cause = action.db, "erased by hand"
    present = users.by_ids(db, [names.user_id])
    for user in present:
        if not _has_left(user):  # an undo has brought them back since the survey
            raise _still_there(user)
    versions.rewrite_life(db, names, names.user_id)
    changes = [Change(versions.without_them(user, names, NOW, {}), None, cause) for user in present]
    run = action.run("done", f"the erasure of {names.pseudonym} has begun", {"delete": 1} if changes else {})
    run_id = ledger.record(db, _without_their_name(run, names), changes)
    ledger.note(db, run_id, "user", names.pseudonym, ERASE, cause)


def _without_their_name(run: runs.Run, names: Names) -> runs.Run:
    return replace(run, actor=names.actor(run.actor), note=names.prose(run.note))
