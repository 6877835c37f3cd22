"""A frame that is too large to decode whole gives the same rows, a few at a time."""

import zlib

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from syncd_store import state
from syncd_store.backup import inflating
from syncd_store.db.database import Store
from tests.syncd.backup.stores import backed_up, unused

VALUES = st.one_of(
    st.none(),
    st.booleans(),
    st.integers(-(2**63), 2**64 - 1),
    st.floats(allow_nan=False),
    st.text(),
    st.binary(),
    st.sampled_from([kind * size for kind in ("x", b"x") for size in (31, 32, 255, 256, 65535, 65536)]),
)


def rows_in(packed, piece_size):
    pieces = (packed[start : start + piece_size] for start in range(0, len(packed), piece_size))
    return [(table, row) for table, rows in inflating.Frame(pieces).rows() for row in rows]


@settings(max_examples=40)
@given(st.lists(st.lists(VALUES, max_size=18).map(tuple), max_size=18), st.integers(1, 5000))
def test_any_rows_come_back_and_no_cut_frame_passes(rows, piece_size):
    encoded = msgspec.msgpack.encode(["users", rows])
    assert rows_in(zlib.compress(encoded), piece_size) == [("users", row) for row in rows]
    for cut in (zlib.compress(encoded)[:-1], zlib.compress(encoded[:-1])):
        with pytest.raises((zlib.error, msgspec.DecodeError)):
            rows_in(cut, piece_size)


def test_large_rows_are_restored_and_one_past_the_limit_is_not_backed_up(site, monkeypatch):
    documents = {f"large {n}": f"{n}é" * 300_000 for n in range(5)}
    with Store(site.url) as store, store.writing() as db:
        for name, document in documents.items():
            state.save(db, name, document)
    monkeypatch.setattr(inflating, "LARGEST_ROW", 2**20)  # more than each row, and less than their frame
    path = backed_up(site)
    with Store(site.url) as store, store.writing() as db:
        state.save(db, "large 0", "x" * 2**20)
    assert "limit of 1 MiB" in site.run("store", "backup", site.folder / "other", code=1).err
    unused(site).run("store", "restore", path, "--yes")
    with site.reading() as db:
        assert {name: state.load(db, name, str) for name in documents} == documents
