"""Listening: on loopback, or elsewhere only with TLS or behind a declared proxy."""

import asyncio
import gc
import ipaddress
import math
import signal
import socket
import ssl
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple

import structlog
import uvloop
from granian.constants import HTTPModes, Interfaces, SSLProtocols
from granian.http import HTTP1Settings
from granian.log import LogLevels
from granian.server.embed import Server
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from syncd.settings import Settings, SettingsError
from syncd.settings.model import WebSettings
from syncd.system import logs, systemd
from syncd.system.addresses import split_address
from syncd.web.app import create_app
from syncd.web.tls_key import require_usable_key
from syncd_store.db.database import Store

MOST_HEADER_BYTES = 16 * 1024
_SECONDS_TO_FINISH = 3  # for the requests in flight, when the server stops
# Granian stops accepting at this many. Idle ones count, so the limit on open files should come first.
_MOST_CONNECTIONS = 1_000_000
# Granian's own messages, such as a route's traceback, would otherwise go to standard output.
_GRANIAN_LOGS = {
    "handlers": {"console": {"class": "logging.StreamHandler", "stream": "ext://sys.stderr"}},
    "loggers": {"_granian": {"handlers": ["console"], "propagate": False}},
}


class Address(NamedTuple):
    ip: str
    port: int

    def __str__(self) -> str:
        return f"[{self.ip}]:{self.port}" if ":" in self.ip else f"{self.ip}:{self.port}"


def free_address(settings: Settings, address: str) -> Address:
    """Resolve HOST:PORT, and pick a port if it is 0. Raise OSError if it cannot be listened on.

    Granian cannot tell us that: it would share its port with another `syncd serve` (SO_REUSEPORT).
    """
    host, port = split_address(address)
    try:
        family, _, _, _, found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if not (ipaddress.ip_address(found[0]).is_loopback or settings.web.tls_cert or settings.web.proxies):
            raise SettingsError(
                f"{address} is not a loopback address, and passwords would cross the network in the clear: "
                "set web.tls_cert and web.tls_key, or name the proxy that ends TLS in web.proxies"
            )
        with socket.create_server(found, family=family) as trial:
            return Address(*trial.getsockname()[:2])
    except OSError as error:
        raise OSError(f"cannot listen on {address}: {error.strerror}") from None


def url_of(settings: Settings, address: Address) -> str:
    scheme = "https" if settings.web.tls_cert else "http"
    return f"{scheme}://{address}{settings.web.base_path}"


def serve(settings: Settings, address: Address, announce: Callable[[], None] = lambda: None) -> None:
    """Serve until SIGTERM or SIGINT. `announce` is called once connections are accepted."""
    logs.configure(settings.log.level, settings.log.format)

    async def until_stopped(app: ASGIApp) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGTERM, signal.SIGINT):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        async with listening(app, settings.web, address) as server:
            announce()
            structlog.get_logger().info("serving", url=url_of(settings, address))
            systemd.notify(READY=1)
            signalled = asyncio.create_task(stop.wait())
            await asyncio.wait([signalled, server], return_when=asyncio.FIRST_COMPLETED)
            if not stop.is_set():
                raise OSError(f"the server on {address} stopped by itself")

    with Store(settings.store.url) as store:
        app = create_app(settings, store)
        _check_certificate(settings.web)
        gc.freeze()  # what start-up made stays for good, so collections need not walk it
        gc.set_threshold(20_000)  # more objects than the requests in flight hold
        gc.enable()
        free_address(settings, str(address))  # again, as a migration of the store may have taken minutes
        with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
            runner.run(until_stopped(app))


def _check_certificate(web: WebSettings) -> None:
    if web.tls_cert is None:
        return
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(web.tls_cert, web.key_file())
    except OSError as error:
        raise SettingsError(
            f"web.tls_cert and web.tls_key are not a PEM certificate and its key: {error}"
        ) from None
    require_usable_key(web)


@asynccontextmanager
async def listening(app: ASGIApp, web: WebSettings, address: Address) -> AsyncIterator[asyncio.Task[None]]:
    """Accept connections for the length of the block, and give the server's task.

    This is Granian's embedded server. Its other one forks a worker, which would outlive a killed parent, and
    whose errors could not become our exit codes.
    """
    server = Server(
        _only_ipv6(app) if address.ip == "::" else app,
        address=address.ip,
        port=address.port,
        interface=Interfaces.ASGINL,
        http=HTTPModes.http1,
        websockets=False,
        backlog=1024,
        backpressure=_MOST_CONNECTIONS,
        http1_settings=HTTP1Settings(
            # The wait for a request's headers starts when the previous answer has been sent.
            header_read_timeout=math.ceil(web.keep_alive) * 1000,
            max_buffer_size=MOST_HEADER_BYTES,
        ),
        ssl_cert=web.tls_cert,
        ssl_key=web.key_file() or web.tls_cert,
        ssl_protocol_min=SSLProtocols.tls12,
        log_level=LogLevels.error,
        log_dictconfig=_GRANIAN_LOGS,
    )
    running = asyncio.create_task(server.serve())
    try:
        while not await _accepts(address):
            await asyncio.wait([running], timeout=0.01)
            if running.done():
                raise OSError(f"cannot listen on {address}: {running.exception() or 'the server stopped'}")
        yield running
    finally:
        if not running.done():
            server.stop()  # type: ignore[no-untyped-call]
            with suppress(TimeoutError):
                await asyncio.wait_for(running, _SECONDS_TO_FINISH)


def _only_ipv6(app: ASGIApp) -> ASGIApp:
    """Refuse IPv4 clients, whom Granian lets in on [::], although a firewall may not expect them there."""

    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        client = ipaddress.ip_address(scope["client"][0])
        if client.version == 4 or client.ipv4_mapped:
            refusal = {"detail": "this server listens only on IPv6"}
            await JSONResponse(refusal, 421, {"connection": "close"})(scope, receive, send)
        else:
            await app(scope, receive, send)

    return guarded


async def _accepts(address: Address) -> bool:
    """Try a connection, as Granian has no hook for the moment when it is listening."""
    try:
        _, writer = await asyncio.open_connection(*address)
    except ConnectionRefusedError:
        return False
    writer.close()
    return True
