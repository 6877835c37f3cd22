"""Which client and scheme a declared proxy's headers name."""

import asyncio

import pytest

from syncd.settings.model import WebSettings
from syncd.web.proxy import ForwardedMiddleware


def seen_as(peer, *headers):
    scope = {"client": (peer, 1), "scheme": "http", "headers": [(k.encode(), v.encode()) for k, v in headers]}

    async def app(*_):
        pass

    asyncio.run(ForwardedMiddleware(app, WebSettings(proxies=["10.0.0.0/8", "::1"]))(scope, None, None))
    return scope["client"][0], scope["scheme"]


@pytest.mark.parametrize(
    ("values", "client"),
    [
        ([], "10.0.0.1"),
        ([""], "10.0.0.1"),
        (["192.0.2.1, 192.0.2.2, 10.0.0.5"], "192.0.2.2"),
        (["192.0.2.1", "192.0.2.2", "::1"], "192.0.2.2"),
        (["10.0.0.7,10.0.0.5"], "10.0.0.7"),
        (["192.0.2.1:50000, 10.0.0.5:80"], "192.0.2.1"),
        (["[2001:db8::7]:50000, [::1]"], "2001:db8::7"),
        (["2001:db8::7"], "2001:db8::7"),
        (["192.0.2.1, unknown"], "unknown"),
        (["192.0.2.1, " + "x" * 101], "x" * 101),
        (["192.0.2.1,"], "10.0.0.1"),
    ],
)
def test_the_client_is_the_last_address_that_is_no_proxy(values, client):
    headers = [("x-forwarded-for", value) for value in values]
    assert seen_as("10.0.0.1", *headers)[0] == client
    assert seen_as("192.0.2.9", *headers)[0] == "192.0.2.9"


def test_only_a_proxy_names_the_scheme():
    assert seen_as("::1", ("x-forwarded-proto", "https"))[1] == "https"
    assert seen_as("::1", ("x-forwarded-proto", "gopher"))[1] == "http"
    assert seen_as("192.0.2.9", ("x-forwarded-proto", "https"))[1] == "http"
