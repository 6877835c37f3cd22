"""Running the daemon, with a webhook that takes or refuses its events."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx

import syncd
from tests.servers.process import LOOPBACK, claim_port, release

_MAIN = (
    "import socket, time; time.time = lambda: {now}; socket.gethostname = lambda: 'sync1'; "
    "from syncd.cli.main import main; main()"
)


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.events.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


def watch_daemon(site):
    """Run the daemon until it has shown its metrics and told its webhook of a hold."""
    port, lock = claim_port()
    metrics = ""

    def has_shown_both(events):
        nonlocal metrics
        with suppress(httpx.TransportError):
            metrics = http.get(f"http://{LOOPBACK}:{port}/metrics").text
        return events and "syncd_sync_duration_seconds_count" in metrics

    try:
        with httpx.Client(trust_env=False) as http:
            events = _run_until(site, has_shown_both, SYNCD_METRICS__LISTEN=f"{LOOPBACK}:{port}")
    finally:
        release(lock)
    return {"metrics": metrics, "events": events}


def send_events(site, count):
    """Run the daemon until its webhook has had `count` events and none is left, and return them."""
    return _run_until(site, lambda events: len(events) >= count and not _unsent(site))


def leave_events_unsent(site, count):
    """Run the daemon with a webhook that is down, until the store holds `count` unsent events."""
    _run_until(site, lambda _: _unsent(site) == count, status=503)


def _unsent(site):
    rows = site.rows("SELECT document FROM state WHERE name LIKE 'webhook %'")
    return sum(len(json.loads(row["document"]).get("events", ())) for row in rows)


def _run_until(site, is_done, status=204, **settings):
    with HTTPServer((LOOPBACK, 0), _Hook) as hook:
        hook.events, hook.timeout, hook.status = [], 0.1, status
        settings |= {"SYNCD_WEBHOOK__URL": f"http://{LOOPBACK}:{hook.server_port}/", "no_proxy": "*"}
        with _daemon(site, settings) as daemon:
            deadline = time.monotonic() + 60
            while not is_done(hook.events):
                assert daemon.poll() is None, "the daemon stopped"
                assert time.monotonic() < deadline, f"gave up waiting, with {hook.events}"
                hook.handle_request()
    return hook.events


@contextmanager
def _daemon(site, settings):
    daemon = subprocess.Popen(
        [sys.executable, "-c", _MAIN.format(now=site.now), "--config", site.config, "run"],
        cwd=Path(syncd.__file__).parents[1],  # so that it runs the same code as this process
        env=os.environ | settings,
    )
    try:
        yield daemon
    finally:
        daemon.terminate()
        daemon.wait()
