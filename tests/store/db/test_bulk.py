import pytest
from sqlalchemy import select

from syncd_store.db import bulk, tables
from syncd_store.db.database import Store
from syncd_store.errors import StoreError

# Enough for several statements. The last column is empty throughout some of them, and not in others.
ROWS = [(number, f"group {number}", 1.5 if number == 4321 else None) for number in range(10_000)]


def stored(store):
    with store.reading() as db:
        return sorted(map(tuple, db.execute(select(*tables.memberships.c["user_id", "group_name", "until"]))))


def test_every_row_is_written(store_url):
    with Store(store_url) as store:
        with store.writing() as db:
            bulk.insert(db, tables.memberships, ("user_id", "group_name", "until"), iter(ROWS))
        assert stored(store) == ROWS


def cut_short():
    yield from ROWS
    raise LookupError


@pytest.mark.parametrize(("rows", "failure"), [(cut_short, LookupError), (lambda: ROWS + ROWS, StoreError)])
def test_a_late_failure_reaches_the_caller_and_leaves_nothing(store_url, rows, failure):
    with Store(store_url) as store:
        with pytest.raises(failure), store.writing() as db:
            bulk.insert(db, tables.memberships, ("user_id", "group_name", "until"), rows())
        assert stored(store) == []
