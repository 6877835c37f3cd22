"""The search finds users by their department."""

import json
import unicodedata

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"

_PLAIN = dict.fromkeys(range(0x300, 0x370), "") | str.maketrans(
    {"ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "\u0131": "i", "æ": "ae", "œ": "oe", "þ": "th"}
)


def upgrade() -> None:
    _add_departments(op.get_bind())


def _add_departments(db: sa.Connection) -> None:
    query = sa.text("""
        SELECT u.id, v.document FROM users u JOIN user_versions v ON v.id = u.version
        WHERE u.id > :after ORDER BY u.id LIMIT 10000
    """)
    append = sa.text("UPDATE users SET search_text = search_text || :more WHERE id = :id")
    after = -1
    while rows := db.execute(query, {"after": after}).all():
        additions = []
        for id_, document in rows:
            if department := json.loads(document).get("attributes", {}).get("department"):
                additions.append({"id": id_, "more": f" {_plain(department)}"})
        if additions:
            db.execute(append, additions)
        after = rows[-1].id


def _plain(text: str) -> str:
    """Take out case and accents, as search.py did at this revision."""
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", folded).translate(_PLAIN))
