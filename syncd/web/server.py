"""Listening: on loopback, or elsewhere only with TLS or behind a declared proxy."""

import gc
import ipaddress
import math
import signal
import socket

import structlog
import uvicorn

from syncd.settings import Settings, SettingsError
from syncd.system import logs, systemd
from syncd.system.addresses import split_address
from syncd.web.app import create_app
from syncd.web.instant_checks import InstantChecksProtocol
from syncd_store.db.database import Store


def listen(settings: Settings, address: str) -> socket.socket:
    host, port = split_address(address)
    try:
        family, _, _, _, found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not (ipaddress.ip_address(found[0]).is_loopback or settings.web.tls_cert or settings.web.proxies):
            raise SettingsError(
                f"{address} is not a loopback address, and passwords would cross the network in the clear: "
                "set web.tls_cert and web.tls_key, or name the proxy that ends TLS in web.proxies"
            )
        listener = socket.create_server(found, family=family, backlog=1024)
    except OSError as error:
        raise OSError(f"cannot listen on {address}: {error.strerror}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(settings: Settings, listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    scheme = "https" if settings.web.tls_cert else "http"
    return f"{scheme}://{f'[{host}]' if ':' in host else host}:{port}{settings.web.base_path}"


def serve(settings: Settings, listener: socket.socket) -> None:
    web = settings.web
    logs.configure(settings.log.level, settings.log.format)
    with Store(settings.store.url) as store:
        config = uvicorn.Config(
            create_app(settings, store),
            ssl_certfile=web.tls_cert,
            ssl_keyfile=web.key_file(),
            proxy_headers=False,  # ForwardedMiddleware must see who really connected
            timeout_keep_alive=math.ceil(web.keep_alive),
            log_level="warning",
            access_log=False,
            server_header=False,
            loop="uvloop",
            http=InstantChecksProtocol,
            ws="none",
            timeout_graceful_shutdown=3,
        )
        try:
            config.load()
        except OSError as error:
            raise SettingsError(
                f"web.tls_cert and web.tls_key are not a PEM certificate and its key: {error}"
            ) from None
        server = uvicorn.Server(config)
        # Once it has stopped, uvicorn raises the signal again, which by default would kill the process.
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, server.handle_exit)
        gc.freeze()  # what start-up made stays for good, so collections need not walk it
        gc.set_threshold(20_000)  # more objects than the requests in flight hold
        gc.enable()
        structlog.get_logger().info("serving", url=url_of(settings, listener))
        systemd.notify(READY=1)
        server.run([listener])
