"""Server processes, addresses and folders that end with the test process, however it ends."""

import atexit
import functools
import os
import random
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path

LOOPBACK = "127.0.0.1"
# Set during each test that lacks the `server` marker. In the environment, it binds child processes too.
SERVERLESS = "TESTS_SERVERLESS"
_claims = []


class Unavailable(Exception):
    """This machine cannot run a server. The message says what it lacks."""


class Unmarked(BaseException):
    """A test that `make quick` would run has asked for a server."""


def refuse_if_serverless(name):
    if os.environ.get(SERVERLESS):
        # Not an Exception, so that nothing turns it into a skip or a retry.
        raise Unmarked(
            f"{name} is for tests marked `server`. Get it from a fixture in SERVERS, in tests/conftest.py"
        )


def program(name, package, *folders):
    refuse_if_serverless(name)
    path = os.pathsep.join([*map(str, folders), os.environ.get("PATH", ""), "/usr/sbin"])
    found = shutil.which(name, path=path)
    if not found:
        raise Unavailable(f"{name} is not installed (Debian package {package})")
    return found


def require_root(server):
    if os.geteuid() != 0:
        raise Unavailable(f"{server} needs root")


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, **options)
    if done.returncode:
        raise RuntimeError(f"{command[0]} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def write_private(path, text):
    path.touch(mode=0o600)
    path.write_text(text, encoding="utf-8")
    return path


def replace_text(path, text):
    """In one step, so that a daemon never reads the file empty or in part."""
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, encoding="utf-8")
    if path.exists():
        shutil.copymode(path, draft)
    draft.replace(path)


def _after_our_death(script, *arguments):
    # The read ends when the kernel closes our end of the pipe, which even SIGKILL brings about.
    return subprocess.Popen(
        ["sh", "-c", f"read _; {script}", "sh", *map(str, arguments)],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )


def _call_off(watcher):
    watcher.kill()
    watcher.communicate()


@functools.cache
def _scratch_root():
    # Not pytest's tmp_path: that is kept after a run, closed to other users, and too long for socket names.
    root = Path(tempfile.mkdtemp(prefix="syncd-servers-"))
    root.chmod(0o711)
    atexit.register(_call_off, _after_our_death('sleep 3; rm -rf "$1"', root))
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


def scratch_folder(name):
    return Path(tempfile.mkdtemp(prefix=f"{name}-", dir=_scratch_root()))


def claim(host, port):
    """Keep a free address from other test processes until this one ends, also while its server is stopped."""
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(f"\0syncd-tests-{host}-{port}")
        with socket.socket() as probe:
            probe.bind((host, port))
    except OSError:
        lock.close()
        return None
    _claims.append(lock)
    return lock


def claim_port():
    """A port and its lock. It is below the range that the kernel hands to outgoing connections."""
    for port in random.SystemRandom().sample(range(20000, 32000), 200):
        if lock := claim(LOOPBACK, port):
            return port, lock
    raise RuntimeError("no free port on loopback")


def release(*locks):
    for lock in locks:
        if lock in _claims:
            _claims.remove(lock)
            lock.close()


def listening(host, *ports):
    try:
        for port in ports:
            socket.create_connection((host, port), timeout=1).close()
    except OSError:
        return False
    return True


class Process:
    """A server in the foreground, which is serving by the time the constructor returns."""

    def __init__(self, command, log, ready, stop_signal=signal.SIGTERM, **options):
        refuse_if_serverless(command[0])
        self._stop_signal = stop_signal
        with log.open("ab") as output:
            self._server = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                cwd=log.parent,
                start_new_session=True,
                **options,
            )
        self.pid = self._server.pid
        self._watcher = _after_our_death('kill -"$1" "$2"', int(stop_signal), self.pid)
        deadline = time.monotonic() + 90
        while not ready():
            if self._server.poll() is not None or time.monotonic() > deadline:
                self.stop()
                raise RuntimeError(f"{command[0]} did not start:\n{log.read_text(errors='replace')[-3000:]}")
            time.sleep(0.005)

    def stop(self):
        _call_off(self._watcher)
        self._server.send_signal(self._stop_signal)
        try:
            self._server.wait(20)
        except subprocess.TimeoutExpired:
            self._server.kill()
            self._server.wait()
