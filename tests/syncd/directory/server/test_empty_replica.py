"""A replica with no entries refuses every bind as a wrong password."""

import pytest

from syncd.directory.model.records import CredentialsError
from syncd.directory.password_check import binds_as
from syncd.settings import SourceSettings
from tests.site import Site
from tests.syncd.directory.reading import logins, read

SHOWS_BASE = 'access to dn.base="dc=corp,dc=example" attrs=entry by users read by anonymous disclose'


def replicas(make_slapd, make_proxy, *config):
    empty, full = make_slapd(config=config), make_slapd(config=config)
    empty.restore("")
    full.add_user("ann", userPassword="right")
    return make_proxy(empty), make_proxy(full), make_proxy(full)


def binds(proxies):
    counts = [[request.kind for request in proxy.requests].count("bind") for proxy in proxies]
    for proxy in proxies:
        proxy.requests.clear()
    return counts


@pytest.mark.parametrize("access", ["access to * by * read", SHOWS_BASE], ids=["open", "only the base"])
def test_an_empty_replica_is_passed_over(make_slapd, make_proxy, tmp_path, access):
    _, full, _ = proxies = replicas(make_slapd, make_proxy, access)
    urls = [proxy.url for proxy in proxies]
    result = read(full, urls=urls)
    assert (result.server, logins(result), binds(proxies)) == (full.url, ["ann"], [1, 1, 0])

    source, (ann,) = SourceSettings(**full.source_settings(urls=urls)), result.users
    for password in ("right", "wrong"):
        assert binds_as(source, ann.dn, ann.id, password) == (password == "right")
        assert binds(proxies) == [1, 1, 0]

    site = Site(tmp_path, f"sqlite:///{tmp_path}/syncd.db").source(full, urls=urls[:2])
    first, second = (c for c in site.json("doctor", code=1)["checks"] if c["check"] == "bind")
    assert "empty replica" in first["message"] and second["status"] == "ok"

    binds(proxies)
    full.server.password_file.write_text("wrong")
    with pytest.raises(CredentialsError):
        read(full, urls=urls, attempts=3)
    assert binds(proxies) == [1, 1, 0]  # and the first has no account to count it against


def test_where_nothing_tells_the_next_read_starts_at_the_next_url(make_slapd, make_proxy):
    _, full, _ = proxies = replicas(make_slapd, make_proxy)
    urls = [proxy.url for proxy in proxies]
    with pytest.raises(CredentialsError, match="may be an empty replica"):
        read(full, urls=urls, attempts=3)
    assert binds(proxies) == [1, 0, 0]
    for _ in range(2):
        assert (logins(read(full, urls=urls)), binds(proxies)) == (["ann"], [0, 1, 0])
