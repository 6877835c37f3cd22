"""Finding out what a person was ever called, and which of those words are also somebody else's."""

from collections.abc import Callable, Collection, Iterable, Iterator

from msgspec.structs import replace
from sqlalchemy import Connection, select

from syncd_store import former_logins, history_start, state, users
from syncd_store.db import tables
from syncd_store.deliveries import DELIVERY
from syncd_store.erase import rows
from syncd_store.erase.names import NOW, Names
from syncd_store.erase.trimmed import TrimmedNames
from syncd_store.erase.versions import OWN_FIELDS, life_of
from syncd_store.model.names import fold_name
from syncd_store.model.user import User

# Anything shorter, such as a floor or an initial, would match every count and article in the audit trail.
_FEWEST_LETTERS, _FEWEST_DIGITS = 2, 4

_BEFORE_ANYONE = -1  # in place of the run in which a trimmed login was taken

KeyOfDn = Callable[[str], str]
_audit = tables.audit.c


def own_names(
    db: Connection, user_id: int, key_of_dn: KeyOfDn, accounts: Iterable[str], trimmed: TrimmedNames
) -> Names:
    """Gather the names from all of the user's versions. `accounts` has what targets call them."""
    life = [version.user for version in life_of(db, user_id)]
    dns = {user.dn for user in life} | {name for name in trimmed.others if "=" in name}
    addresses = {user.attributes.get("email", "") for user in life}
    addresses |= {name for name in trimmed.others - dns if "@" in name}
    values = {value for user in life for field, value in user.attributes.items() if field != "manager"}
    values.update(accounts, trimmed.others - dns, *map(_full_names, life))
    return Names(
        user_id,
        logins=_sorted([*trimmed.logins, *(user.login for user in life)]),
        dns=_sorted({*dns, *map(key_of_dn, filter(None, dns))}),
        addresses=_sorted(addresses),
        entry_ids=_sorted(user.entry_id for user in life),
        values=_sorted(filter(_is_long_enough, values)),
        taken_in={fold_name(login): (_BEFORE_ANYONE,) for login in (*trimmed.logins, *dns)}
        | _takings(db, user_id, key_of_dn),
    )


def _sorted(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(set(texts) - {""}))


def _is_long_enough(value: str) -> bool:
    return len(value) >= (_FEWEST_DIGITS if value.isdigit() else _FEWEST_LETTERS)


def _full_names(user: User) -> list[str]:
    first, last = user.attributes.get("first_name"), user.attributes.get("last_name")
    return [f"{first} {last}", f"{last}, {first}"] if first and last else []


def among_others(
    db: Connection, names: Names, key_of_dn: KeyOfDn, in_use: Collection[str], other_names: Iterable[str]
) -> Names:
    """Note what the person has in common with anyone else, by reading every version.

    `in_use` has those of their logins and DNs that a directory now gives to another entry, even one that has
    no user. `other_names` are those of things that the store does not know, such as directory groups.
    """
    words = names.all_words
    identifiers = set(map(fold_name, (*names.logins, *names.dns)))
    values = set(map(fold_name, (*names.addresses, *names.entry_ids, *names.values)))
    addresses = set(map(fold_name, names.addresses))
    shared: set[str] = set()
    kept = {name for name in (*_names_of_things(db), *other_names) if words.are_in(name)}
    namesakes: set[int] = set()
    for _, document in rows.scan(db, tables.user_versions):
        if not words.may_be_in(document) or (user := users.decode(document)).id == names.user_id:
            continue
        own = [user.login, user.dn, user.entry_id, *_full_names(user)]
        own += [user.attributes[field] for field in OWN_FIELDS if field in user.attributes]
        shared |= values.intersection(map(fold_name, own))
        # Their address in another's field, such as `sponsor`, is a mention and not something in common.
        shared |= values.intersection(map(fold_name, user.attributes.values())) - addresses
        if not identifiers.isdisjoint((fold_name(user.login), fold_name(user.dn))):
            namesakes.add(user.id)
        for text in own:
            is_the_same_word = fold_name(text) in values or text in names.logins or text in names.dns
            if text not in kept and not is_the_same_word and words.are_in(text):
                kept.add(text)
    takers = _takers(db, names, namesakes, in_use, key_of_dn)
    kept = {text for text in kept if fold_name(text) not in takers}
    return replace(names, shared=frozenset(shared), kept=_sorted(kept), takers=takers)


def _names_of_things(db: Connection) -> Iterator[str]:
    """Yield the name of every group, role, rule, source and target that there is or was."""
    catalogue = state.catalogue(db)
    yield from (*catalogue.groups, *catalogue.roles, *state.rule_facts(db).rules)
    of_things = _audit.kind.not_in(("user", DELIVERY, "store", "history", former_logins.KIND))
    yield from db.scalars(select(_audit.subject).where(of_things).distinct()).all()


def _takings(db: Connection, user_id: int, key_of_dn: KeyOfDn) -> dict[str, tuple[int, ...]]:
    """Return the runs in which a user came to have each login and DN, by its folded form."""
    found: dict[str, tuple[int, ...]] = {}
    before: set[str] = set()
    last_dropped_run = history_start.last_dropped_run(db)
    for version in life_of(db, user_id):
        user = version.user
        has = set(map(fold_name, (user.login, user.dn, user.dn and key_of_dn(user.dn)))) - {""}
        for key in has - before:
            # What they had when history starts, they may have had from the first.
            found[key] = (*found.get(key, ()), 0 if version.run <= last_dropped_run else version.run)
        before = has
    return found


def _takers(
    db: Connection, names: Names, namesakes: set[int], in_use: Collection[str], key_of_dn: KeyOfDn
) -> dict[str, tuple[tuple[int, bool], ...]]:
    by_others: dict[str, list[int]] = {fold_name(text): [NOW] for text in in_use}
    for user_id in namesakes:
        for key, runs in _takings(db, user_id, key_of_dn).items():
            by_others.setdefault(key, []).extend(runs)
    return {
        key: tuple(sorted([(run, True) for run in runs] + [(run, False) for run in by_others[key]]))
        for key, runs in names.taken_in.items()
        if key in by_others
    }
