"""Small named documents, and the applied definitions."""

from collections.abc import Iterable
from functools import lru_cache
from typing import TypeVar

import msgspec
from msgspec import Struct
from sqlalchemy import Connection, select

from syncd_store.db import tables
from syncd_store.db.bulk import to_json
from syncd_store.model.catalogue import HIGHEST_RANK, Catalogue, standard_catalogue

T = TypeVar("T")

_RULE_FACTS = "rule facts"
_state = tables.state
_catalogues = tables.catalogues


def load(db: Connection, name: str, type_: type[T]) -> T | None:
    document = db.scalar(select(_state.c.document).where(_state.c.name == name))
    return None if document is None else msgspec.json.decode(document, type=type_)


def load_all(db: Connection, prefix: str, type_: type[T]) -> dict[str, T]:
    """Load the documents whose names start with the prefix, by the rest of their names."""
    rows = db.execute(select(_state).where(_state.c.name.startswith(prefix, autoescape=True)))
    return {name.removeprefix(prefix): msgspec.json.decode(text, type=type_) for name, text in rows}


def save(db: Connection, name: str, value: object) -> None:
    """Save a document under a name, or remove it if `value` is None."""
    db.execute(_state.delete().where(_state.c.name == name))
    if value is not None:
        db.execute(_state.insert().values(name=name, document=to_json(value)))


class RuleFacts(Struct, frozen=True):
    """The little that administration needs to know about the rules of the last sync."""

    default_rank: int = HIGHEST_RANK
    rules: dict[str, tuple[str, tuple[str, ...]]] = {}  # by name: where each is, and what it grants
    # Today's name of each renamed rule. Users keep the old one until they next change.
    new_names: dict[str, str] = {}

    def granting(self, group: str, among: Iterable[str]) -> str:
        among = (self.new_names.get(name, name) for name in among)
        found = [name for name in among if name in self.rules and group in self.rules[name][1]]
        return (
            " and ".join(f"the rule '{name}' ({self.rules[name][0]})" for name in found) or "an earlier rule"
        )


def rule_facts(db: Connection) -> RuleFacts:
    return load(db, _RULE_FACTS, RuleFacts) or RuleFacts()


def save_rule_facts(db: Connection, facts: RuleFacts) -> None:
    save(db, _RULE_FACTS, facts)


def stored_catalogue(db: Connection, as_of_run: int | None = None) -> Catalogue | None:
    query = select(_catalogues.c.document).order_by(_catalogues.c.run_id.desc()).limit(1)
    if as_of_run is not None:
        query = query.where(_catalogues.c.run_id <= as_of_run)
    document = db.scalar(query)
    return None if document is None else _decode_catalogue(document)


def catalogue(db: Connection, as_of_run: int | None = None) -> Catalogue:
    """Load the applied definitions, which are the standard catalogue until the first sync."""
    return stored_catalogue(db, as_of_run) or standard_catalogue()


def save_catalogue(db: Connection, run_id: int, value: Catalogue) -> None:
    db.execute(_catalogues.insert().values(run_id=run_id, document=to_json(value)))


@lru_cache(maxsize=2)
def _decode_catalogue(document: str) -> Catalogue:
    return msgspec.json.decode(document, type=Catalogue)
