"""Erasing a person from the audit trail, the runs, held changes, problems and the count of sign-ins."""

from functools import partial
from typing import Any

import msgspec
from msgspec.structs import replace
from sqlalchemy import Connection, Row, select

from syncd_store import former_logins, history_start
from syncd_store.admin import refusals
from syncd_store.auth import throttle
from syncd_store.db import tables
from syncd_store.db.bulk import to_json
from syncd_store.db.database import reading
from syncd_store.deliveries import DELIVERY
from syncd_store.erase import rows
from syncd_store.erase.names import Names, with_texts
from syncd_store.erase.versions import as_held
from syncd_store.model.names import fold_name
from syncd_store.model.user import Change

_OF_GROUPS = ("create group", "rename group")  # the deliveries whose subject is a group
_audit = tables.audit.c
_decode_change = msgspec.json.Decoder(Change).decode


def rewrite_audit(db: Connection, names: Names) -> None:
    rows.rewrite(db, tables.audit, ["id"], partial(_audit_record, names))


def _audit_record(names: Names, row: Row[Any]) -> dict[str, Any]:
    _, run, kind, subject, _, user_id, action, cause, _, _, _, before, after = row
    if kind == former_logins.KIND:
        return {"subject": str(former_logins.NOBODY), "before": None} if subject == str(names.user_id) else {}
    if user_id is not None:
        is_them = user_id == names.user_id
    else:
        is_of_a_user = kind == "user" or (kind == DELIVERY and action not in _OF_GROUPS)
        is_them = is_of_a_user and (names.is_login(subject, run) or names.is_dn_or_address(subject, run))
    if not (is_them or names.telling_words.may_be_in(f"{subject} {cause} {before} {after}")):
        return {}
    prose = partial(names.prose, run=run, about_them=is_them)
    if is_them:
        subject = names.pseudonym
    elif kind == "store":  # the name of a backup file
        subject = prose(subject)
    wanted = {"subject": subject, "subject_key": fold_name(subject), "cause": prose(cause)}
    if user_id is not None and (origins := history_start.decode_origins(after)):
        by_hand = tuple(replace(made, by=names.actor(made.by, made.run_id)) for made in origins.by_hand)
        return wanted | {"after": to_json(replace(origins, by_hand=by_hand))}
    for column, text in (("before", before), ("after", after)):
        document = text and msgspec.json.decode(text)
        if (rewritten := with_texts(document, prose)) != document:
            wanted[column] = to_json(rewritten)
    return wanted


def rewrite_runs(db: Connection, names: Names) -> None:
    """Call it once the audit trail is rewritten, which tells the runs that were about the person."""
    with reading(db):
        theirs = set(db.scalars(select(_audit.run_id).where(_audit.subject_key == names.pseudonym)))

    def edit(row: Row[Any]) -> dict[str, Any]:
        wanted = {"actor": names.actor(row.actor, row.id)}
        if names.all_words.may_be_in(row.document):
            document = msgspec.json.decode(row.document)
            about_them = row.kind == "manual" and row.id in theirs
            texts = {
                field: names.prose(document[field], row.id, about_them=about_them)
                for field in ("note", "reason")
                if field in document
            }
            if document | texts != document:
                wanted["document"] = to_json(document | texts)
        return wanted

    rows.rewrite(db, tables.runs, ["id"], edit)


def rewrite_held_changes(db: Connection, names: Names) -> None:
    """A hold keeps its fingerprint. If that no longer fits, it cannot be approved until the next sync."""

    def edit(row: Row[Any]) -> dict[str, Any] | rows.Fate:
        if row.user_id == names.user_id:
            return rows.Fate.DELETE
        if not names.telling_words.may_be_in(row.document):
            return {}
        change = _decode_change(row.document)
        rewritten = replace(
            change,
            before=change.before and as_held(db, change.before, names),
            after=change.after and as_held(db, change.after, names),
            cause=names.prose(change.cause),
            by_rule=tuple(
                replace(each, cause=names.prose(each.cause), edit=names.prose(each.edit))
                for each in change.by_rule
            ),
            waits_for=tuple(map(names.prose, change.waits_for)),
            believed=change.believed
            and replace(change.believed, in_doubt=names.prose(change.believed.in_doubt)),
        )
        return {} if rewritten == change else {"document": to_json(rewritten)}

    rows.rewrite(db, tables.held_changes, ["source", "user_id"], edit)


def rewrite_problems(db: Connection, names: Names) -> None:
    def edit(row: Row[Any]) -> dict[str, Any] | rows.Fate:
        is_their_entry = row.entry_id in names.entry_ids and fold_name(row.entry_id) not in names.shared
        if is_their_entry:
            return rows.Fate.DELETE
        return {"dn": names.prose(row.dn), "reason": names.prose(row.reason)}

    rows.rewrite(db, tables.problems, tables.problems.c.keys(), edit)


def forget_failures(db: Connection, names: Names) -> None:
    """Delete what is counted under a hash of their login. A later holder's count goes on protecting them."""
    for login in filter(names.is_login, names.logins):
        for name in (throttle.account(login), *refusals.counted_as(login)):
            throttle.clear(db, name)
