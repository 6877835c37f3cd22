"""Running the daemon until it has shown its metrics and told its webhook of a hold."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import httpx

import syncd
from tests.servers.process import LOOPBACK, claim_port, release

_MAIN = "import time; time.time = lambda: {now}; from syncd.cli.main import main; main()"


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.events.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


def watch_daemon(site):
    port, lock = claim_port()
    with HTTPServer((LOOPBACK, 0), _Hook) as hook, httpx.Client(trust_env=False) as http:
        hook.events, hook.timeout, metrics = [], 0.1, ""
        settings = {
            "SYNCD_METRICS__LISTEN": f"{LOOPBACK}:{port}",
            "SYNCD_WEBHOOK__URL": f"http://{LOOPBACK}:{hook.server_port}/",
            "no_proxy": "*",
        }
        daemon = subprocess.Popen(
            [sys.executable, "-c", _MAIN.format(now=site.now), "--config", site.config, "run"],
            cwd=Path(syncd.__file__).parents[1],  # so that it runs the same code as this process
            env=os.environ | settings,
        )
        try:
            deadline = time.monotonic() + 60
            while not (hook.events and "syncd_sync_duration_seconds_count" in metrics):
                assert daemon.poll() is None, "the daemon stopped"
                assert time.monotonic() < deadline, f"gave up waiting, with {hook.events} and\n{metrics}"
                hook.handle_request()
                with suppress(httpx.TransportError):
                    metrics = http.get(f"http://{LOOPBACK}:{port}/metrics").text
        finally:
            daemon.terminate()
            daemon.wait()
            release(lock)
    return {"metrics": metrics, "events": hook.events}
