"""Reading sources, with no transaction open, and remembering which ones failed."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, nullcontext
from functools import partial

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from syncd import __version__
from syncd.directory.model.records import DirectoryError, Read
from syncd.directory.read import Request, read_source
from syncd.directory.server.session import Connections
from syncd.settings import Settings, SourceSettings
from syncd.settings.effects import READ, values_affecting
from syncd.sync.policy import Policy, fingerprint
from syncd.sync.read.managed_ous import require_nothing_lost
from syncd.sync.read.mirror import StoredEntries
from syncd.sync.read.remembered import groups_fingerprint, watch_for
from syncd.sync.read.schedule import full_is_due, sweep_is_due
from syncd.sync.read.source_state import SourceState, load_state, save_state
from syncd_store import runs
from syncd_store.db.database import reading
from syncd_store.runs import Run

# Told a source's name, the entries read so far, and about how many to expect (0 if unknown).
Progress = Callable[[str, int, int], None]


class Reads(Struct):
    good: dict[str, Read] = {}
    failures: dict[str, DirectoryError] = {}


def no_progress(source: str, done: int, expected: int) -> None:
    pass


def read_fingerprint(source: SourceSettings, policy: Policy, kind: str) -> str:
    """Return a fingerprint that changes whenever the mirror may no longer match what a read would return."""
    shape = values_affecting(source, READ)
    # A rule on an attribute that already fills a field needs no new read.
    attributes = policy.wanted(source).attributes | policy.needs(kind)
    return fingerprint(__version__, shape, attributes, policy.rules.fields.get("manager"))


def read_sources(
    db: Connection,
    settings: Settings,
    policy: Policy,
    names: Iterable[str],
    progress: Progress,
    *,
    full: bool = False,
    sweep: bool = True,
    connections: Connections | None = None,
) -> Reads:
    """Read the named sources, and collect the failures instead of raising them.

    `sweep=False` leaves sweeps to each source's interval. Without `connections`, none is kept open.
    """
    reads = Reads()
    with nullcontext(connections) if connections else closing(Connections()) as kept:
        for name in names:
            source = settings.sources[name]
            with reading(db):
                state = load_state(db, name)
                watch = watch_for(db, name, policy.rules, state)
            now = time.time()
            current = bool(state.kind) and state.read_with == read_fingerprint(source, policy, state.kind)
            request = Request(
                Read(state.kind, state.server, state.attributes, [], [], set(), cursor=state.cursor),
                "it was asked for" if full else _why_full(source, state, current, now),
                sweep,
                sweep_is_due(source, state, now),
            )
            known = StoredEntries(db, name, policy, watch, current=current)
            report = partial(_report, progress, name, known)
            try:
                read = read_source(source, policy.wanted(source), known, request, report, kept)
                if new_ous := sorted(set(source.managed_ous).difference(state.managed_ous)):
                    with reading(db):
                        require_nothing_lost(db, settings, policy.rules, name, read, new_ous)
                reads.good[name] = replace(read, listed_elsewhere=state.to_fetch)
            except DirectoryError as error:
                reads.failures[name] = error
    return reads


def _why_full(source: SourceSettings, state: SourceState, current: bool, now: float) -> str:
    if not state.kind:
        return "the source has never been read"
    if not current:
        return "the source's settings, the attributes that the rules need, or syncd's version changed"
    if state.stale:
        return "the source was paused or resumed"
    return "a scheduled full read is due" if full_is_due(source, state, now) else ""


def state_after(
    state: SourceState, read: Read, source: SourceSettings, policy: Policy, now: float
) -> SourceState:
    """Return the source's state to commit with this read."""
    return replace(
        state,
        kind=read.kind,
        server=read.server,
        attributes=read.attributes,
        read_with=read_fingerprint(source, policy, read.kind),
        cursor=read.cursor,
        read_for_groups=groups_fingerprint(policy.rules),
        listed_elsewhere=read.listed_elsewhere,
        non_users=state.non_users if read.non_users is None else read.non_users,
        managed_ous=tuple(source.managed_ous),
        read_at=now,
        full_at=now if read.complete else state.full_at,
        swept_at=state.swept_at if read.method == "delta" else now,
        references=read.references if read.complete else state.references,
        stale=False,
        retired=False,
        groups_remembered=False,
        error="",
        failing_since=None,
    )


def record_failures(
    db: Connection, failures: Mapping[str, DirectoryError | str], actor: str, now: float
) -> None:
    """Note each outage for `status`, and its start among the runs."""
    for name, failure in failures.items():
        error = str(failure)
        source = load_state(db, name)
        if source.failing_since is None:
            runs.add(db, Run(at=now, kind="sync", actor=actor, outcome="failed", sources=(name,), note=error))
        save_state(db, name, replace(source, error=error, failing_since=source.failing_since or now))


def _report(progress: Progress, name: str, known: StoredEntries, done: int) -> None:
    progress(name, done, known.expected)
