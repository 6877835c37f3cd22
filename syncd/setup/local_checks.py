"""The checks that need no server: rules, LDIF files, the store and file modes. None of them writes."""

import os
import shlex
import sqlite3
import stat
from collections.abc import Iterator
from pathlib import Path

from sqlalchemy import Engine, NullPool, create_engine
from sqlalchemy.exc import SQLAlchemyError

from syncd.directory.ldif.source import read_file
from syncd.directory.model.records import DirectoryError, Wanted
from syncd.settings import Settings, SourceSettings
from syncd.settings.effects import tables_in
from syncd.settings.values import Holds, keys_holding
from syncd.setup.findings import Finding
from syncd.sync.policy import Policy, load_policy
from syncd.sync.read.remembered import status_warnings
from syncd.sync.rule_checks import failed_tests
from syncd_mappings.problems import RuleError
from syncd_store.db import migrate
from syncd_store.db.database import failure_cause, postgresql_engine, store_file, store_name
from syncd_store.errors import StoreError


def check_rules(settings: Settings) -> tuple[Policy | None, list[Finding]]:
    try:
        policy = load_policy(settings.mappings, settings.sources)
    except RuleError as mistakes:
        return None, [Finding("rules", "failed", str(problem)) for problem in mistakes.problems]
    findings = [
        Finding("rules", "failed", f"{each.test.place}: the test '{each.test.name}' fails; see `syncd check`")
        for each in failed_tests(policy)
    ]
    findings += [Finding("rules", "warning", str(warning)) for warning in policy.rules.warnings]
    counts = f"rules: {policy.rules.written_count:,}, passing tests: {len(policy.rules.tests):,}"
    return policy, findings or [Finding("rules", "ok", f"no mistakes ({counts})")]


def check_ldif(source: SourceSettings, wanted: Wanted) -> Finding:
    try:
        read = read_file(source, wanted, {}, lambda _: None)
    except DirectoryError as failure:
        return Finding("file", "failed", str(failure))
    if not any(user.login for user in read.users):
        return Finding("file", "failed", "it has no user with a login; check user_filter and login_attribute")
    return Finding(
        "file", "ok", f"read completely (users: {len(read.users):,}, groups: {len(read.groups):,})"
    )


def check_store(settings: Settings) -> Finding:
    """Check that the store can be used. It is not opened through Store, which would migrate an old one."""
    url = settings.store.url
    file, name = store_file(url), store_name(url)
    try:
        if file is None:
            revision = _revision(postgresql_engine(url), name)
        elif closed := _not_writable(file):
            return Finding("store", "failed", f"{closed} cannot be written; run syncd as its owner")
        else:
            revision = _revision(_sqlite(file), name) if file.exists() else None
    except StoreError as failure:
        return Finding("store", "failed", str(failure))
    except (SQLAlchemyError, OSError) as failure:
        cause = failure_cause(failure)
        return Finding("store", "failed", f"{name} cannot be read ({cause}); check store.url")
    if revision is None:
        return Finding("store", "ok", f"{name} will be set up by the first sync")
    if revision != migrate.HEAD:
        return Finding("store", "warning", f"{name} is older, and the next command upgrades it; back it up")
    return Finding("store", "ok", f"{name} is readable and up to date")


def check_restrictions_in_doubt(settings: Settings) -> list[Finding]:
    """Repeat what the last sync warned of. Call it only for a store that is readable and up to date."""
    file = store_file(settings.store.url)
    if file and not file.exists():
        return []
    with (_sqlite(file) if file else postgresql_engine(settings.store.url)).connect() as db:
        db.detach()  # or the pool would keep it open
        is_set_up = migrate.revision(db, store_name(settings.store.url)) is not None
        warnings = status_warnings(db) if is_set_up else []
    return [Finding("restrictions", "warning", warning) for warning in warnings]


def _not_writable(file: Path) -> Path | None:
    folder = next(parent for parent in file.parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        return folder
    return file if file.exists() and not os.access(file, os.W_OK) else None


def _sqlite(file: Path) -> Engine:
    # Even a read-only connection leaves a log and its index behind, unless it is told that there is none.
    mode = "mode=ro" if Path(f"{file}-wal").exists() else "immutable=1"
    return create_engine(
        "sqlite://", creator=lambda: sqlite3.connect(f"{file.as_uri()}?{mode}", uri=True), poolclass=NullPool
    )


def _revision(engine: Engine, name: str) -> str | None:
    with engine.connect() as db:
        db.detach()  # or the pool would keep it open
        revision = migrate.revision(db, name)
        may_create = "SELECT has_schema_privilege(current_schema(), 'CREATE')"
        if db.dialect.name == "sqlite":
            if db.exec_driver_sql("PRAGMA quick_check(1)").scalar() != "ok":
                raise StoreError(f"{name} is damaged; restore it from a backup")
        elif revision is None and not db.exec_driver_sql(may_create).scalar():
            raise StoreError(f"the tables cannot be created in {name}; grant its user CREATE on the schema")
        return revision


def check_modes(settings: Settings, policy: Policy | None) -> list[Finding]:
    """Check that not every user of this machine can read a secret, or change a file that syncd trusts."""
    private: list[Path] = []
    trusted = [settings.path, settings.mappings]
    for place, table in tables_in(settings):
        if not place:
            continue
        private_keys = keys_holding(type(table), Holds.PRIVATE_FILE)
        files = {key: value for key, value in table if isinstance(value, Path)}
        private += [path for key, path in files.items() if key in private_keys]
        trusted += [path for key, path in files.items() if key not in private_keys]
    if file := store_file(settings.store.url):
        private.append(file)
    private += _certificates_with_keys(settings)
    if policy:
        trusted += [settings.mappings / name for name in policy.files]
    findings = [
        *_open_to_all(private, stat.S_IROTH | stat.S_IWOTH, "read or change", "o-rw"),
        *_open_to_all(trusted, stat.S_IWOTH, "change", "o-w"),
    ]
    return findings or [Finding("modes", "ok", "no secret, store, setting or rule is open to all users")]


def _certificates_with_keys(settings: Settings) -> list[Path]:
    """List the certificates that have no key file, as the private key is then in their own."""
    pairs = [(source.client_cert, source.client_key) for source in settings.sources.values()]
    pairs.append((settings.web.tls_cert, settings.web.tls_key))
    return [certificate for certificate, key in pairs if certificate and not key]


def _open_to_all(paths: list[Path], bits: int, verb: str, cure: str) -> Iterator[Finding]:
    for path in dict.fromkeys(paths):
        try:
            mode = path.stat().st_mode
        except OSError:  # a systemd credential may replace it; if not, the check that reads it fails
            continue
        if mode & bits:
            command = f"chmod {cure} {shlex.quote(str(path))}"
            yield Finding(
                "modes", "failed", f"any user of this machine can {verb} {path.name}; run {command}"
            )
