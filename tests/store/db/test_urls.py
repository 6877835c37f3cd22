import pytest

from syncd_store.db.urls import checked_url


@pytest.mark.parametrize(
    "rest",
    [
        "/syncd",
        "db/syncd",
        "u:p%40ss/:x@db:5432/syncd?sslmode=require",
        "[::1]:5432/x",
        "/x?host=/run/postgresql",
    ],
)
def test_postgresql_urls_come_out_in_one_spelling(rest):
    for scheme in ("postgres", "postgresql", "postgresql+psycopg"):
        assert checked_url(f"{scheme}://{rest}") == f"postgresql://{rest}"


@pytest.mark.parametrize(
    "url",
    ["postgresql://u:hun@ter2@db/x", "postgresql://u:ter2@db:port/x", "mysql://u:ter2@db/x", "sqlite://ter2"],
)
def test_a_bad_url_is_refused_unquoted(url):
    with pytest.raises(ValueError, match="should be") as refusal:
        checked_url(url)
    assert "ter2" not in str(refusal.value)
