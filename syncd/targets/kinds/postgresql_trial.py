"""The trial of PostgreSQL. It is one transaction that is rolled back, since syncd never drops a role."""

import secrets
from collections.abc import Iterator
from contextlib import closing

from syncd.settings.target_postgresql import PostgresqlSettings
from syncd.targets.kinds.findings import Trial, TrialFinding
from syncd.targets.kinds.postgresql_connections import Connections
from syncd.targets.model import RefusedError, TargetError
from syncd.targets.pace import Pace

_WRITES = (
    (
        "accounts",
        "CREATE ROLE {user} LOGIN; COMMENT ON ROLE {user} IS 'syncd'",
        "a login role can be created",
    ),
    ("groups", "CREATE ROLE {group} NOLOGIN", "a group's role can be created"),
    ("members", "GRANT {group} TO {user}; REVOKE {group} FROM {user}", "a member can be added and removed"),
    ("deactivation", "ALTER ROLE {user} NOLOGIN", "a role can be kept from logging in"),
    ("names", "ALTER ROLE {user} RENAME TO {user}_renamed", "a role can be renamed"),
)
_RIGHTS = """
SELECT rolsuper, rolcreaterole, pg_has_role('pg_signal_backend', 'USAGE'), pg_is_in_recovery()
FROM pg_roles WHERE rolname = current_user
"""


def try_target(settings: PostgresqlSettings, domain: str) -> Trial:
    trial, mark = Trial(), secrets.token_hex(4)
    names = {"user": f"syncd_test_{mark}_user", "group": f"syncd_test_{mark}_group"}
    check = _WRITES[0][0]
    try:
        trial.findings += check_target(settings)
        with closing(Connections(settings, Pace(settings.rate))) as server, server.request(writes=True) as db:
            db.execute("BEGIN")  # and it is never committed
            for check, statements, success in _WRITES:
                db.execute(statements.format_map(names))
                trial.note(check, "ok", success)
    except RefusedError as refusal:
        trial.note(check, "failure", str(refusal))
    except TargetError as error:
        trial.error = str(error)
    return trial


def check_target(settings: PostgresqlSettings) -> Iterator[TrialFinding]:
    """Say whether syncd's role has the rights that it needs. This only reads."""
    with closing(Connections(settings, Pace(settings.rate))) as server, server.request() as db:
        [(is_superuser, creates_roles, ends_sessions, is_standby)] = db.execute(_RIGHTS)
    if is_standby:
        yield TrialFinding("rights", "failure", "the server is a standby; name the primary in url")
    elif is_superuser:
        yield TrialFinding(
            "rights", "limit", "its role is a superuser; CREATEROLE and pg_signal_backend are enough"
        )
    elif not creates_roles:
        yield TrialFinding("rights", "failure", "its role cannot manage roles; give it CREATEROLE")
    elif not ends_sessions:
        yield TrialFinding(
            "rights", "failure", "its role cannot end a leaver's sessions; grant it pg_signal_backend"
        )
    else:
        yield TrialFinding("rights", "ok", "its role can manage roles and end sessions")
