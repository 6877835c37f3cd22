"""The tables as they are today. Migrations build them; a test checks that the two agree.

Times are seconds since the epoch. A `document` is JSON, and the columns beside it are copies of the parts
that queries need. The large tables have no foreign keys: one module writes each, and checking half a
million references would cost more than the rest of a sync.

PostgreSQL's options for indexes are only in the migrations, or every command would load its dialect.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    text,
)

metadata = MetaData()

# Byte order on both databases: lists sort alike, and PostgreSQL's indexes skip the locale.
Key = Text().with_variant(Text(collation="C"), "postgresql")
Serial = BigInteger().with_variant(Integer, "sqlite")


def _sparse_index(table: str, column: str) -> Index:
    return Index(f"ix_{table}_{column}", column, sqlite_where=text(f"{column} IS NOT NULL"))


users = Table(
    "users",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    Column("login", Text, nullable=False),
    Column("login_key", Key, nullable=False),
    Column("kind", Text, nullable=False),
    Column("source", Key),
    Column("entry_id", Key),
    Column("rank", Integer, nullable=False),
    Column("inactive", Text),  # why; null for an active user
    Column("until", Double),  # when the account ends by itself
    Column("left_at", Double),
    Column("due_at", Double),  # the next expiry of the account, a grant or a deny
    Column("active_since", Double, nullable=False),  # when the user was created, or last enabled
    Column("refusals", Integer, nullable=False),
    Column("search_text", Text, nullable=False),
    Column("version", BigInteger, nullable=False),
    Index("ix_users_login_key", "login_key", unique=True),
    Index("ix_users_entry", "source", "entry_id", unique=True),
    _sparse_index("users", "left_at"),
    _sparse_index("users", "due_at"),
)

# Every state that a user has had. The user's row and the audit records point here.
user_versions = Table(
    "user_versions",
    metadata,
    Column("id", Serial, primary_key=True, autoincrement=False),
    Column("document", Text, nullable=False),
)

memberships = Table(
    "memberships",
    metadata,
    Column("user_id", BigInteger, primary_key=True),
    Column("group_name", Key, primary_key=True),
    Column("until", Double),
    # Above 0 for a membership that starts by itself, when a deny or a conflict runs out.
    Column("since", Double, primary_key=True, server_default=text("0")),
    sqlite_with_rowid=False,
)

credentials = Table(
    "credentials",
    metadata,
    Column("user_id", Serial, primary_key=True, autoincrement=False),
    Column("password_hash", Text, nullable=False),
)

sign_ins = Table(
    "sign_ins",
    metadata,
    Column("user_id", Serial, primary_key=True, autoincrement=False),
    Column("at", Double, nullable=False),  # the latest
)

tokens = Table(
    "tokens",
    metadata,
    Column("hash", Key, primary_key=True),
    Column("user_id", BigInteger, nullable=False),
    Column("kind", Text, nullable=False),
    Column("client_id", Text, nullable=False),
    Column("family", Key, nullable=False),
    Column("issued_at", Double, nullable=False),
    Column("expires_at", Double, nullable=False),
    Column("used", Boolean, nullable=False),
    *(Index(f"ix_tokens_{column}", column) for column in ("user_id", "family", "expires_at")),
)

sign_in_failures = Table(
    "sign_in_failures",
    metadata,
    Column("key", Key, nullable=False),  # a hash of the account or the address
    Column("at", Double, nullable=False),
    Column("mark", Key, nullable=False),  # of the attempt
    Index("ix_sign_in_failures_key", "key"),
)

runs = Table(
    "runs",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("at", Double, nullable=False),
    Column("kind", Text, nullable=False),
    Column("actor", Text, nullable=False),
    Column("outcome", Text, nullable=False),
    Column("changes", Integer, nullable=False),
    Column("undone_by", BigInteger),
    Column("document", Text, nullable=False),
    sqlite_autoincrement=True,
)

audit = Table(
    "audit",
    metadata,
    Column("id", Serial, primary_key=True),
    Column("run_id", BigInteger, nullable=False),
    Column(
        "kind", Text, nullable=False
    ),  # of the subject: user, group, role, rank, conflict, overlap or source
    Column("subject", Text, nullable=False),
    Column("subject_key", Key, nullable=False),
    Column("user_id", BigInteger),
    Column("action", Text, nullable=False),
    Column("cause", Text, nullable=False),
    Column("group_keys", Text, nullable=False),  # the groups gained or lost, each between two newlines
    Column("version_before", BigInteger),  # for a change to a user
    Column("version_after", BigInteger),
    Column("before", Text),  # for a change to anything else
    Column("after", Text),
    Index("ix_audit_run_id", "run_id"),
    Index("ix_audit_subject_key", "subject_key"),
    Index("ix_audit_user_id", "user_id"),
    sqlite_autoincrement=True,
)

# Every catalogue that was ever applied; the last is the current one.
catalogues = Table(
    "catalogues",
    metadata,
    Column("run_id", Serial, primary_key=True, autoincrement=False),
    Column("document", Text, nullable=False),
)

# Small named documents: each source's state, the rules of the last sync, counters.
state = Table(
    "state",
    metadata,
    Column("name", Key, primary_key=True),
    Column("document", Text, nullable=False),
)

mirror_users = Table(
    "mirror_users",
    metadata,
    Column("source", Key, nullable=False),
    Column("id", Key, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("key", Key, nullable=False),  # the normalised DN
    Column("login", Text, nullable=False),
    Column("manager_key", Key),
    Column("links", Text, nullable=False),  # keys other than the DN that tie the user to groups, one a line
    Column("entry", LargeBinary, nullable=False),
    Index("ix_mirror_users_id", "source", "id", unique=True),
    Index("ix_mirror_users_key", "key"),  # on PostgreSQL a hash, as a B-tree would limit a DN's length
)

mirror_groups = Table(
    "mirror_groups",
    metadata,
    Column("source", Key, nullable=False),
    Column("id", Key, nullable=False),
    Column("digest", LargeBinary, nullable=False),
    Column("entry", LargeBinary, nullable=False),
    Index("ix_mirror_groups_id", "source", "id", unique=True),
)

# Entries and fields that the last sync skipped or could not use as they are.
problems = Table(
    "problems",
    metadata,
    Column("source", Key, nullable=False),
    Column("entry_id", Key, nullable=False),
    Column("kind", Text, nullable=False),
    Column("dn", Text, nullable=False),
    Column("reason", Text, nullable=False),
)

# Changes to users that the guard holds.
held_changes = Table(
    "held_changes",
    metadata,
    Column("source", Key, primary_key=True),
    Column("user_id", BigInteger, primary_key=True),  # for a joiner, the one that they would have had
    Column("document", Text, nullable=False),
)

# Changes that were applied within the guard's window.
guard_counts = Table(
    "guard_counts",
    metadata,
    Column("run_id", BigInteger, nullable=False),
    Column("at", Double, nullable=False),
    Column("source", Key, nullable=False),
    Column("kind", Text, nullable=False),
    Column("user_id", BigInteger, nullable=False),
)

# What restrictions rest on, and a directory stopped showing with no evidence of an edit.
vanished = Table(
    "vanished",
    metadata,
    Column("source", Key, nullable=False),
    Column("entry_id", Key, nullable=False),
    Column("approved_in", BigInteger),  # the run; the row stays so that undoing it holds the source again
    Column("document", Text, nullable=False),
    Index("ix_vanished_source", "source", "approved_in"),
)

# Each user's account at each target, and what was delivered to it.
target_links = Table(
    "target_links",
    metadata,
    Column("target", Key, primary_key=True),
    Column("user_id", BigInteger, primary_key=True),
    Column("account_id", Key),
    Column("refused", Boolean, nullable=False),
    Column("document", Text, nullable=False),
    Index("ix_target_links_account", "target", "account_id"),
    Index("ix_target_links_refused", "target", "refused"),
)
