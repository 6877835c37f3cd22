"""Users, memberships, the audit trail, the mirror and the guard's records."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
Serial = sa.BigInteger().with_variant(sa.Integer, "sqlite")


def _required(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_, nullable=False) for name in names]


def _optional(type_: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, type_) for name in names]


def _sparse_index(table: str, column: str) -> None:
    present = sa.text(f"{column} IS NOT NULL")
    op.create_index(f"ix_{table}_{column}", table, [column], sqlite_where=present, postgresql_where=present)


def upgrade() -> None:
    _users()
    _history()
    _mirror()
    _guard()
    _views()


def _users() -> None:
    op.create_table(
        "users",
        sa.Column("id", Serial, primary_key=True, autoincrement=False),
        *_required(sa.Text, "login"),
        *_required(Key, "login_key"),
        *_required(sa.Text, "kind"),
        *_optional(Key, "source", "entry_id"),
        *_required(sa.Integer, "rank"),
        *_optional(sa.Text, "inactive"),
        *_optional(sa.Double, "until", "left_at", "due_at"),
        *_required(sa.Double, "active_since"),
        *_required(sa.Integer, "refusals"),
        *_required(sa.Text, "search_text"),
        *_required(sa.BigInteger, "version"),
    )
    op.create_table(
        "user_versions",
        sa.Column("id", Serial, primary_key=True, autoincrement=False),
        *_required(sa.Text, "document"),
    )
    op.create_index("ix_users_login_key", "users", ["login_key"], unique=True)
    op.create_index("ix_users_entry", "users", ["source", "entry_id"], unique=True)
    _sparse_index("users", "left_at")
    _sparse_index("users", "due_at")
    op.create_table(
        "memberships",
        sa.Column("user_id", sa.BigInteger, primary_key=True),
        sa.Column("group_name", Key, primary_key=True),
        *_optional(sa.Double, "until"),
        sqlite_with_rowid=False,
    )
    for table, type_, column in (("credentials", sa.Text, "password_hash"), ("sign_ins", sa.Double, "at")):
        key: sa.Column[int] = sa.Column("user_id", Serial, primary_key=True, autoincrement=False)
        op.create_table(table, key, *_required(type_, column))
    op.create_table("state", sa.Column("name", Key, primary_key=True), *_required(sa.Text, "document"))


def _history() -> None:
    op.create_table(
        "runs",
        sa.Column("id", Serial, primary_key=True),
        *_required(sa.Double, "at"),
        *_required(sa.Text, "kind", "actor", "outcome"),
        *_required(sa.Integer, "changes"),
        *_optional(sa.BigInteger, "undone_by"),
        *_required(sa.Text, "document"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "audit",
        sa.Column("id", Serial, primary_key=True),
        *_required(sa.BigInteger, "run_id"),
        *_required(sa.Text, "kind", "subject"),
        *_required(Key, "subject_key"),
        *_optional(sa.BigInteger, "user_id"),
        *_required(sa.Text, "action", "cause", "group_keys"),
        *_optional(sa.BigInteger, "version_before", "version_after"),
        *_optional(sa.Text, "before", "after"),
        sqlite_autoincrement=True,
    )
    for column in ("run_id", "subject_key", "user_id"):
        op.create_index(f"ix_audit_{column}", "audit", [column])
    op.create_table(
        "catalogues",
        sa.Column("run_id", Serial, primary_key=True, autoincrement=False),
        *_required(sa.Text, "document"),
    )


def _mirror() -> None:
    op.create_table(
        "mirror_users",
        *_required(Key, "source", "id"),
        *_required(sa.LargeBinary, "digest"),
        *_required(Key, "key"),
        *_required(sa.Text, "login"),
        *_optional(Key, "manager_key"),
        *_required(sa.Text, "links"),
        *_required(sa.LargeBinary, "entry"),
    )
    op.create_index("ix_mirror_users_id", "mirror_users", ["source", "id"], unique=True)
    op.create_index("ix_mirror_users_key", "mirror_users", ["key"], postgresql_using="hash")
    op.create_table(
        "mirror_groups",
        *_required(Key, "source", "id"),
        *_required(sa.LargeBinary, "digest", "entry"),
    )
    op.create_index("ix_mirror_groups_id", "mirror_groups", ["source", "id"], unique=True)
    op.create_table(
        "problems", *_required(Key, "source", "entry_id"), *_required(sa.Text, "kind", "dn", "reason")
    )


def _guard() -> None:
    op.create_table(
        "held_changes",
        sa.Column("source", Key, primary_key=True),
        sa.Column("user_id", sa.BigInteger, primary_key=True),
        *_required(sa.Text, "document"),
    )
    op.create_table(
        "guard_counts",
        *_required(sa.BigInteger, "run_id"),
        *_required(sa.Double, "at"),
        *_required(Key, "source"),
        *_required(sa.Text, "kind"),
        *_required(sa.BigInteger, "user_id"),
    )


def _views() -> None:
    """The public SQL views. They read the clock, so that expiries need no writer."""
    if op.get_bind().dialect.name == "sqlite":
        now, field = "(julianday('now') - 2440587.5) * 86400", "json_extract(v.document, '$.attributes.{}')"
    else:
        now = "CAST(extract(epoch FROM statement_timestamp()) AS double precision)"
        field = "CAST(v.document AS json) -> 'attributes' ->> '{}'"
    names = (
        "first_name",
        "last_name",
        "display_name",
        "email",
        "phone",
        "mobile",
        "title",
        "department",
        "manager",
    )
    fields = ", ".join(f"{field.format(name)} AS {name}" for name in names)
    reason = f"COALESCE(u.inactive, CASE WHEN u.until <= {now} THEN 'the account has expired' END)"
    op.execute(f"""
        CREATE VIEW syncd_users AS
        SELECT u.id, u.login, u.login_key, u.kind, u.source,
            CASE WHEN {reason} IS NULL THEN 'active' ELSE 'inactive' END AS status,
            {reason} AS reason, u.rank, {fields}
        FROM users u LEFT JOIN user_versions v ON v.id = u.version
    """)
    op.execute(f"""
        CREATE VIEW syncd_memberships AS
        SELECT u.id AS user_id, u.login, u.login_key, m.group_name, m.until AS expires_at
        FROM memberships m JOIN users u ON u.id = m.user_id
        WHERE m.until IS NULL OR m.until > {now}
    """)
