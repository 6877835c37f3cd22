"""Reading sources, with no transaction open, and remembering which ones failed."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from msgspec import Struct
from msgspec.structs import replace
from sqlalchemy import Connection

from store import mirror, runs
from store.database import reading
from store.runs import Run
from syncd import __version__
from syncd.directory.read import read_source
from syncd.directory.records import DirectoryError, Read
from syncd.settings import Settings, SourceSettings
from syncd.sync.policy import Policy, fingerprint
from syncd.sync.sources import SourceState, load_state, save_state

# Told a source's name, the entries read so far, and about how many to expect (0 if unknown).
Progress = Callable[[str, int, int], None]

_SHAPES_THE_READ = {
    *("ldif", "kind", "base_dn", "bind_dn", "login_attribute", "id_attribute"),
    *("user_filter", "group_filter", "user_bases", "group_bases"),
}


class Reads(Struct):
    good: dict[str, Read] = {}
    failures: dict[str, DirectoryError] = {}


class Connections:
    def close(self) -> None:
        pass


def no_progress(source: str, done: int, expected: int) -> None:
    pass


def read_fingerprint(source: SourceSettings, policy: Policy) -> str:
    """Changes whenever what is in the mirror can no longer stand for what the directory would send."""
    shape = source.model_dump(mode="json", include=_SHAPES_THE_READ)
    return fingerprint(__version__, shape, policy.wanted(source), policy.rules.fields.get("manager"))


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
    reads = Reads()
    for name in names:
        source = settings.sources[name]
        with reading(db):
            current = load_state(db, name).read_with == read_fingerprint(source, policy)
            known = mirror.digests(db, name) if current else {}
        report = partial(_report, progress, name, len(known))
        try:
            reads.good[name] = read_source(source, policy.wanted(source), known, report)
        except DirectoryError as error:
            reads.failures[name] = error
    return reads


def state_after(
    state: SourceState, read: Read, source: SourceSettings, policy: Policy, now: float
) -> SourceState:
    """The state to commit with this read."""
    return replace(
        state,
        kind=read.kind,
        server=read.server,
        attributes=read.attributes,
        read_with=read_fingerprint(source, policy),
        cursor=read.cursor,
        read_at=now,
        full_at=now if read.complete else state.full_at,
        swept_at=state.swept_at if read.method == "delta" else now,
        references=read.references if read.complete else state.references,
        stale=False,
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


def _report(progress: Progress, name: str, expected: int, done: int) -> None:
    progress(name, done, expected)
