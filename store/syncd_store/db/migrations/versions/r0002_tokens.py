"""Tokens, and the count of failed sign-ins."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "tokens",
        sa.Column("hash", Key, primary_key=True),
        sa.Column("user_id", sa.BigInteger, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("client_id", sa.Text, nullable=False),
        sa.Column("family", Key, nullable=False),
        sa.Column("issued_at", sa.Double, nullable=False),
        sa.Column("expires_at", sa.Double, nullable=False),
        sa.Column("used", sa.Boolean, nullable=False),
    )
    for column in ("user_id", "family", "expires_at"):
        op.create_index(f"ix_tokens_{column}", "tokens", [column])
    op.create_table(
        "sign_in_failures",
        sa.Column("key", Key, nullable=False),
        sa.Column("at", sa.Double, nullable=False),
        sa.Column("mark", Key, nullable=False),
    )
    op.create_index("ix_sign_in_failures_key", "sign_in_failures", ["key"])
