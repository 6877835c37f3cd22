"""What has vanished from a directory, named groups by id, times for readers, and a wider search."""

import json
import re
import unicodedata

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

Key = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "vanished",
        sa.Column("source", Key, nullable=False),
        sa.Column("entry_id", Key, nullable=False),
        sa.Column("approved_in", sa.BigInteger),
        sa.Column("document", sa.Text, nullable=False),
    )
    op.create_index("ix_vanished_source", "vanished", ["source", "approved_in"])
    _convert_named_groups(op.get_bind())
    _copy_expiry_times(op.get_bind())
    _rebuild_search_text(op.get_bind())
    _add_membership_starts(op.get_bind())


def _add_membership_starts(db: sa.Connection) -> None:
    if db.dialect.name == "sqlite":
        now, create = "(julianday('now') - 2440587.5) * 86400", "CREATE"
        # SQLite cannot alter a key. Renaming a table would rewrite, or trip over, the views that others made.
        op.execute("DROP VIEW syncd_memberships")
        op.execute("CREATE TABLE old_memberships AS SELECT * FROM memberships")
        op.drop_table("memberships")
        op.create_table(
            "memberships",
            sa.Column("user_id", sa.BigInteger, primary_key=True),
            sa.Column("group_name", Key, primary_key=True),
            sa.Column("until", sa.Double),
            sa.Column("since", sa.Double, primary_key=True, server_default=sa.text("0")),
            sqlite_with_rowid=False,
        )
        op.execute("INSERT INTO memberships SELECT user_id, group_name, until, 0 FROM old_memberships")
        op.drop_table("old_memberships")
    else:
        # Replacing the view keeps the rights that were granted on it.
        now = "CAST(extract(epoch FROM statement_timestamp()) AS double precision)"
        create = "CREATE OR REPLACE"
        op.execute("""
            ALTER TABLE memberships ADD COLUMN since double precision NOT NULL DEFAULT 0,
            DROP CONSTRAINT memberships_pkey, ADD PRIMARY KEY (user_id, group_name, since)
        """)
    # The clock is read once, or a query could show both a membership that ends and one that then starts.
    op.execute(f"""
        {create} VIEW syncd_memberships AS
        SELECT u.id AS user_id, u.login, u.login_key, m.group_name, m.until AS expires_at
        FROM (SELECT {now} AS moment) clock, memberships m JOIN users u ON u.id = m.user_id
        WHERE m.since <= clock.moment AND (m.until IS NULL OR m.until > clock.moment)
    """)


def _convert_named_groups(db: sa.Connection) -> None:
    document = db.scalar(sa.text("SELECT document FROM state WHERE name = 'named groups'"))
    if document is None:
        return
    # An empty source stood for a disappearance that was approved, in a run that was not recorded.
    entries = [
        {
            "kind": "group",
            "key": key,
            "source": source,
            "status": "present" if source else "gone",
            "approved_in": None if source else 0,
        }
        for key, source in json.loads(document).items()
    ]
    db.execute(
        sa.text("UPDATE state SET name = 'named entries', document = :document WHERE name = 'named groups'"),
        {"document": json.dumps(entries)},
    )


def _copy_expiry_times(db: sa.Connection) -> None:
    query = """
        SELECT u.id, v.document FROM users u JOIN user_versions v ON v.id = u.version
        WHERE u.due_at IS NOT NULL
    """
    found = ((id_, json.loads(text)["ruling"].get("expires_at")) for id_, text in db.execute(sa.text(query)))
    ends = [{"id": id_, "at": at} for id_, at in found if at is not None]
    for table, column in (("users", "id"), ("memberships", "user_id")) if ends else ():
        later = f"{column} = :id AND (until IS NULL OR until > :at)"
        db.execute(sa.text(f"UPDATE {table} SET until = :at WHERE {later}"), ends)


def _rebuild_search_text(db: sa.Connection) -> None:
    query = sa.text("""
        SELECT u.id, u.search_text, v.document FROM users u JOIN user_versions v ON v.id = u.version
        WHERE u.id > :after ORDER BY u.id LIMIT 10000
    """)
    after = -1
    while rows := db.execute(query, {"after": after}).all():
        rebuilt = ((id_, old, _search_text(old, document)) for id_, old, document in rows)
        if changed := [{"id": id_, "text": new} for id_, old, new in rebuilt if new != old]:
            db.execute(sa.text("UPDATE users SET search_text = :text WHERE id = :id"), changed)
        after = rows[-1].id


_PLAIN = dict.fromkeys(range(0x300, 0x370), "") | str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)


def _search_text(folded: str, document: str) -> str:
    """As search.py made it at this revision: the old text without accents, then each phone's digits."""
    attributes = json.loads(document).get("attributes", {})
    phones = (unicodedata.normalize("NFKC", attributes[f]) for f in ("phone", "mobile") if f in attributes)
    plain = unicodedata.normalize("NFC", unicodedata.normalize("NFD", folded).translate(_PLAIN))
    return " ".join([plain, *(re.sub(r"\(0\)|[^0-9]", "", phone) for phone in phones)])
