"""A hold's page, and approving it, whole or in part, by way of a page that shows what will be applied."""

import time
from collections import Counter

from fastapi import Request, Response

from syncd.reports.change_summary import definition_lines, effect_lines, sections
from syncd.reports.records import HoldRecord
from syncd.reports.status import hold_record
from syncd.sync.guard.approval import fingerprints
from syncd.sync.guard.selection import HeldChanges, Part
from syncd.sync.risk import KINDS, VANISHED
from syncd.text.counts import kept_in_words, totals_in_words
from syncd.web.approving import approve_as
from syncd.web.console.forms import Page, as_fields, listed, prefixed
from syncd.web.console.pages import go_to, page_router, render
from syncd.web.console.session import THROUGH, Administrator, Form
from syncd.web.services import Services, Site
from syncd_store import holds, state
from syncd_store.admin.caller import KINDS as USER_KINDS
from syncd_store.admin.caller import Caller
from syncd_store.errors import Invalid, NotFound
from syncd_store.holds import Held
from syncd_store.model.catalogue import LOWEST_RANK, Catalogue, edits
from syncd_store.model.names import fold_name
from syncd_store.model.user import Change
from syncd_store.output.changes import totals, user_words
from syncd_store.output.records import Record

HELD_PAGE_SIZE = 20

router = page_router()


@router.get("/hold")
def show_hold(request: Request, site: Site, me: Administrator, source: str, page: Page = 0) -> Response:
    me.require("read status")
    chooser, applied = _load(site, source)
    return render(
        request,
        "hold",
        source=source,
        kinds=_count_by_kind(chooser) if me.may_approve else {},
        **_page_values(me, chooser, chooser.held, applied, page),
    )


@router.get("/approve")
def confirm(
    request: Request, site: Site, me: Administrator, source: str, in_part: bool = False, page: Page = 0
) -> Response:
    me.require_approve()
    part = Part(tuple(listed(request.query_params, "user")), tuple(listed(request.query_params, "kind")))
    if in_part and not part:
        raise Invalid("nothing is ticked. Go back, and choose what to approve")
    chooser, applied = _load(site, source)
    chosen = chooser.select(part)
    return render(
        request,
        "approve",
        source=source,
        part=part,
        part_fields=as_fields("user", part.logins) | as_fields("kind", part.kinds),
        fingerprints=fingerprints(chooser.held.holds),
        staying=len(_changes(chooser.held)) - len(_changes(chosen)),
        accepts_vanished=not part or (VANISHED in part.kinds and not part.logins),
        **_page_values(me, chooser, chosen, applied, page),
    )


@router.post("/approve")
def approve(site: Site, me: Administrator, form: Form) -> Response:
    reason = form.get("reason", "").strip()
    if "reason" in form and not reason:  # the form of 0.1.0 has no such field, and still works
        raise Invalid("give a reason for the approval")
    logins, kinds = listed(form, "user"), listed(form, "kind")
    approve_as(site, me, prefixed(form, "hold:"), THROUGH, logins, kinds, reason)
    return go_to("", done="approve-part" if logins or kinds else "approve")


def vanished_lines(hold: HoldRecord) -> list[str]:
    return [kept_in_words(missing) for missing in hold["vanished"] if missing["users"]]


def _load(site: Services, source: str) -> tuple[HeldChanges, Catalogue]:
    with site.store.reading() as db:
        held, applied = holds.load_held(db), state.catalogue(db)
    if source not in held.holds:
        raise NotFound(f"nothing is held for the source '{source}'")
    if not held.catalogue:  # a held edit to the definitions affects every hold, so they go together
        held = Held({source: held.holds[source]}, held.changes)
    return HeldChanges(held, applied, site.settings.guard, time.time()), applied


def _changes(held: Held) -> list[Change]:
    return [change for source in held.holds for change in held.changes.get(source, ())]


def _count_by_kind(chooser: HeldChanges) -> dict[str, int]:
    held = chooser.held
    waiting = (chooser.kinds(source, c) for source in held.holds for c in held.changes.get(source, ()))
    counts = Counter(kind for kinds in waiting for kind in kinds)
    vanished = any(hold.vanished for hold in held.holds.values())
    return {kind: counts[kind] for kind in KINDS if counts[kind] or (kind == VANISHED and vanished)}


def _page_values(me: Caller, chooser: HeldChanges, held: Held, applied: Catalogue, page: int) -> Record:
    """Total these changes, and give the summary and one page of those that the caller may see."""
    changes, catalogue = _changes(held), held.catalogue or applied
    definitions = edits(applied, held.catalogue) if held.catalogue else []
    seen = {kind for kind in USER_KINDS if me.sees_all(kind)}
    visible = [change for change in changes if change.user.kind in seen]
    promoted = {change.user.id for change in visible if chooser.is_privileged(change)}

    def promoted_first(change: Change) -> tuple[int, str]:
        user = change.user
        return user.access.rank if user.id in promoted else LOWEST_RANK + 1, fold_name(user.login)

    visible.sort(key=promoted_first)
    records = [
        hold_record(source, hold, applied, None, logins="end" in seen)
        for source, hold in sorted(held.holds.items())
    ]
    end = (page + 1) * HELD_PAGE_SIZE
    return {
        "holds": [{**record, "kept": vanished_lines(record)} for record in records],
        "totals": totals_in_words(totals(changes), len(definitions), done=False) or "no user is affected",
        "promoted": promoted,
        "definitions": definition_lines(definitions),
        "summary": [
            (section, list(effect_lines(section, catalogue)))
            for section in sections(visible, catalogue, promoted, every=False)
        ],
        "rows": [(change, user_words(change)) for change in visible[end - HELD_PAGE_SIZE : end]],
        "first": end - HELD_PAGE_SIZE + 1,
        "visible": len(visible),
        "hidden": len(changes) - len(visible),
        "page": page,
        "more": len(visible) > end,
    }
