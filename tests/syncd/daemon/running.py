"""A real `syncd run`, and what listens to it."""

import fcntl
import json
import os
import re
import signal
import socket
import struct
import subprocess
import sys
import threading
import time
import urllib.request
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from syncd.sync.read.source_state import load_state
from tests.servers.process import LOOPBACK, scratch_folder

QUICK = {"poll": "50ms", "attempts": 1}
# On a busy machine a clean stop can take longer than the daemon gives it.
_PATIENT = {"syncd.daemon.service:_STOP_WITHIN": 20, "syncd.daemon.service:_RECORD_WITHIN": 20}


def until(condition, what="the condition"):
    deadline = time.monotonic() + 40
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.03)
    return found


def source_status(site, name="corp"):
    return next(source for source in site.json("status")["sources"] if source["name"] == name)


def polls(site, name="corp", count=3):
    """Wait until the source has been read this many more times."""

    def read_at():
        with site.reading() as db:
            return load_state(db, name).read_at

    for _ in range(count):
        last = read_at()
        until(lambda last=last: read_at() != last, "a poll")


def until_rank(site, login, rank):
    until(lambda: site.users().get(login, {}).get("rank") == rank, f"{login} to have rank {rank}")


def scrape(port):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with opener.open(f"http://{LOOPBACK}:{port}/metrics", timeout=30) as reply:
        families = text_string_to_metric_families(reply.read().decode())
    samples = [sample for family in families for sample in family.samples]
    return {(s.name, *(value for _, value in sorted(s.labels.items()))): s.value for s in samples}


class Daemon:
    """It notifies a socket of ours. With `journal`, it takes its log file for the journal.

    `constants` has new values for the product's, by "module:name". With {} it is just as it ships.
    """

    def __init__(self, site, *arguments, journal=False, constants=_PATIENT, **environment):
        folder = scratch_folder("daemon")
        self._log, self._gate = folder / "log", folder / "gate"
        for name in ("gate", "polls", "rests", "checks"):
            (folder / name).touch()
        (folder / "clock").write_bytes(struct.pack("d", 0))
        self._messages, self._receiving = [], threading.Lock()
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(str(folder / "notify"))
        threading.Thread(target=self._listen, daemon=True).start()
        # Under a watchdog it reports at each check, so a test need not wait a second for its status line.
        environment.setdefault("WATCHDOG_USEC", "200000")
        environment |= {"NOTIFY_SOCKET": str(folder / "notify"), "no_proxy": "*"}
        command = [
            sys.executable,
            "-P",
            Path(__file__).with_name("gated.py"),
            self._gate,
            json.dumps(constants),
        ]
        with self._log.open("w") as log:
            if journal:
                stream = self._log.stat()
                environment["JOURNAL_STREAM"] = f"{stream.st_dev}:{stream.st_ino}"
            self.process = subprocess.Popen(
                [*command, "--config", site.config, "run", *arguments],
                stderr=log,
                env=os.environ | environment,
            )

    @property
    def log(self):
        return self._log.read_text()

    @property
    def messages(self):
        """All that it has sent by now, even if the listening thread lags."""
        self._receive()
        return self._messages

    @property
    def status(self):
        return next((m["STATUS"] for m in reversed(self.messages) if "STATUS" in m), "")

    def told(self, key):
        return sum(key in message for message in self.messages)

    def logged(self, pattern, times=1):
        until(lambda: len(re.findall(pattern, self.log)) >= times, f"{pattern!r} in the log")
        return self

    def shows(self, text):
        until(lambda: text in self.status, f"{text!r} in the status line")
        return self

    def polls(self, count):
        """Wait until this many more polls have begun and ended, whether or not they read anything."""
        self._wait_for(count, "polls")

    def rests(self, count):
        """Likewise for a target's rests. With two, the push under way and the one after it have ended."""
        self._wait_for(count, "rests")

    def checks(self, count):
        """Likewise for the checks at which it would tell the watchdog that it is alive."""
        self._wait_for(count, "checks")

    def _wait_for(self, count, name):
        now, file = time.monotonic(), self._gate.with_name(name)
        until(lambda: sum(float(began) > now for began in file.read_text().split()) >= count, name)

    def reload(self):
        ready = until(lambda: self.told("READY"))
        self.process.send_signal(signal.SIGHUP)
        until(lambda: self.told("READY") > ready, "the reload")

    def set_clock_ahead(self, hours):
        with self._gate.with_name("clock").open("r+b") as file:
            file.write(struct.pack("d", hours * 3600))

    def sync_now(self):
        self.process.send_signal(signal.SIGUSR1)

    @contextmanager
    def gate_closed(self):
        with self._gate.open() as gate:
            fcntl.flock(gate, fcntl.LOCK_EX)
            yield

    def stop(self):
        until(lambda: self.told("READY"), "the start")
        self.process.terminate()
        assert self.process.wait(60) == 0

    def kill(self):
        self.process.kill()
        self.process.wait()

    def close(self):
        self.kill()
        self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _listen(self):
        with suppress(OSError):
            while self._socket.recv(1, socket.MSG_PEEK):
                self._receive()

    def _receive(self):
        with self._receiving, suppress(OSError):
            while data := self._socket.recv(4096, socket.MSG_DONTWAIT):
                self._messages.append(dict(line.split("=", 1) for line in data.decode().splitlines()))


class Hook(HTTPServer):
    """A webhook that answers with each of `refusals` before it accepts anything."""

    def __init__(self):
        super().__init__((LOOPBACK, 0), _Receiver)
        self.url = f"http://{LOOPBACK}:{self.server_port}/hooks/s3cr3t-token"
        self.refusals, self.events, self.paths = [], [], set()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def stop_refusing(self):
        """Only once it has answered what was sent so far, as it takes requests in their order."""
        with socket.create_connection(self.server_address) as last:
            last.shutdown(socket.SHUT_WR)
            last.recv(1)
        self.refusals = []

    def heard(self, *events):
        until(lambda: len(self.events) >= len(events), f"the webhook to hear {events}")
        assert [event["event"] for event in self.events] == list(events)
        return self.events[-1]


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        event = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.paths.add(self.path)
        code = self.server.refusals.pop(0) if self.server.refusals else 204
        if code == 204:
            self.server.events.append(event)
        self.send_response(code)
        self.send_header("Location", "/elsewhere")
        self.end_headers()

    def do_GET(self):
        self.server.paths.add(self.path)
        self.send_error(404)

    def log_message(self, *_):
        pass
