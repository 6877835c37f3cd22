"""Each user's account at each target."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "target_links",
        sa.Column("target", Key, primary_key=True),
        sa.Column("user_id", sa.BigInteger, primary_key=True),
        sa.Column("account_id", Key),
        sa.Column("refused", sa.Boolean, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_index("ix_target_links_account", "target_links", ["target", "account_id"])
    op.create_index("ix_target_links_refused", "target_links", ["target", "refused"])
