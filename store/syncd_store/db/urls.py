"""Which URLs name a store. No message here quotes one, as it may hold a password."""

import re

# An @ in a password would make the rest of it the host, and so show it in every error.
_POSTGRESQL = re.compile(
    r"postgres(?:ql(?:\+psycopg)?)?://"
    r"((?:[^@/:]*(?::[^@]*)?@)?(?:\[[^\]@]*\]|[^@/:?]*)(?::[0-9]{1,5})?(?:/[^@?]*)?(?:\?[^@]*)?)"
)


def checked_url(url: str) -> str:
    """Return the URL in its usual spelling, or raise ValueError."""
    if match := _POSTGRESQL.fullmatch(url):
        return f"postgresql://{match[1]}"
    if url.startswith("sqlite:///") and url.removeprefix("sqlite:///").partition("?")[0] not in (
        "",
        ":memory:",
    ):
        return url
    raise ValueError(
        "should be sqlite:///relative.db, sqlite:////absolute.db or postgresql://USER@HOST:PORT/DATABASE; "
        "in a password, @ is %40"
    )
