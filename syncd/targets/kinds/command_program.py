"""Running a target's program: with no shell, within limits, and with nothing of syncd's but its secret."""

import errno
import json
import os
import selectors
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote

from syncd.settings import SettingsError
from syncd.settings.target_command import CommandSettings
from syncd.targets.model import RefusedError, TargetError
from syncd.targets.pace import Pace
from syncd.text.escaping import printable

_PATH = "/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin"
_PARENT = (sys.executable, "-I", "-S", str(Path(__file__).with_name("command_parent.py")))
_REFUSED = 3
_LARGEST_OUTPUT = 32 * 1024 * 1024
_CHUNK = 64 * 1024
_LONGEST_QUOTE = 300
_LONGEST_SLEEP = 3600.0  # seconds. The system call takes no more than 24 days
_HINTS = {
    errno.ENOENT: "; check the path, and the interpreter on its #! line",
    errno.EACCES: "; it must be executable by the user who runs syncd",
    errno.ENOEXEC: "; a script needs a #! line",
}


class _Ending(NamedTuple):
    report: str  # from command_parent.py, or "" if it gave none
    output: bytes
    errors: bytes
    timed_out: bool


class Program:
    def __init__(self, settings: CommandSettings, pace: Pace) -> None:
        self._settings, self._pace = settings, pace
        self.secret = settings.secret()
        if "\0" in self.secret:
            raise SettingsError(f"targets.{settings.name}: no variable can hold a password with a NUL in it")

    def read(self, verb: str) -> bytes:
        self._pace.wait_for_turn(writes=False)
        return self._output_of(verb, self._run(verb, b""))

    def write(self, verb: str, request: object) -> None:
        self._pace.wait_for_turn(writes=True)
        ending = self._run(verb, json.dumps(request, ensure_ascii=False).encode() + b"\n")
        if ending.report == f"exit {_REFUSED}":
            raise RefusedError(self._last_line(ending) or "the program refused it, and gave no reason")
        self._output_of(verb, ending)

    def _output_of(self, verb: str, ending: _Ending) -> bytes:
        """Return what a run printed, or raise TargetError if it did not end well."""
        how, _, number = ending.report.partition(" ")
        if ending.timed_out:
            what = f"did not end within {self._settings.timeout:g} s, and was killed"
        elif how == "errno":
            why = os.strerror(int(number)).lower() + _HINTS.get(int(number), "")
            raise TargetError(f"cannot run '{self._path()}': {why}", failed_at="connection")
        elif not how:
            what = "was cut short"
        elif int(number) < 0:
            what = f"was ended by signal {-int(number)}"
        elif int(number) > 0:
            what = f"exited with code {number}"
        else:
            return ending.output
        said = self._last_line(ending)
        message = f"the program's `{verb}` {what}"
        raise TargetError(f"{message}: {said}" if said else message, failed_at="connection")

    def _last_line(self, ending: _Ending) -> str:
        """The secret goes before anything is cut, since a part of it would not be recognised."""
        text, secret = ending.errors.decode(errors="replace"), self.secret
        forms = {secret, json.dumps(secret)[1:-1], repr(secret)[1:-1], quote(secret, safe="")}
        forms.update(line.strip() for line in secret.splitlines())
        for form in sorted(filter(None, forms), key=len, reverse=True):
            text = text.replace(form, "***")
        return printable(text.rstrip().rpartition("\n")[2].strip()[:_LONGEST_QUOTE])

    def _path(self) -> str:
        """A bare name that is no file beside the settings, such as python3, is looked for in the PATH."""
        name = os.path.expanduser(self._settings.command[0])  # noqa: PTH111 (Path's raises for an unknown user)
        beside = str(self._settings.folder / name)
        if "/" in name or os.path.isfile(beside):  # noqa: PTH113 (Path's raises if it may not look)
            return beside
        return shutil.which(name, path=_PATH) or beside

    def _run(self, verb: str, request: bytes) -> _Ending:
        environment = {"PATH": _PATH, "LANG": "C.UTF-8"}
        if self.secret:
            environment["TARGET_PASSWORD"] = self.secret
        command = [self._path(), *self._settings.command[1:], verb]
        try:
            line, far_end = socket.socketpair()
            with line, far_end:
                process = subprocess.Popen(
                    [*_PARENT, str(far_end.fileno()), *command],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    bufsize=0,
                    cwd=self._settings.folder,
                    env=environment,
                    pass_fds=[far_end.fileno()],
                    start_new_session=True,
                )
                with process:
                    try:
                        far_end.close()
                        return _exchange(process, line, verb, request, self._settings.timeout)
                    finally:
                        # Even after a success, or what it left running could write after the reading back.
                        with suppress(ProcessLookupError):
                            os.killpg(process.pid, signal.SIGKILL)
        except OSError as error:
            why = str(error.strerror).lower()
            raise TargetError(f"cannot run '{command[0]}': {why}", failed_at="connection") from None


def _exchange(
    process: "subprocess.Popen[bytes]", line: socket.socket, verb: str, request: bytes, timeout: float
) -> _Ending:
    """Send the request and gather the output until the program ends. A child may hold its pipes for ever."""
    stdin, stdout, stderr = process.stdin, process.stdout, process.stderr
    assert stdin and stdout and stderr
    printed = {stdout.fileno(): bytearray(), stderr.fileno(): bytearray()}
    deadline = time.monotonic() + timeout
    report: str | None = None
    os.set_blocking(stdin.fileno(), False)
    with selectors.DefaultSelector() as selector:
        selector.register(stdin, selectors.EVENT_WRITE)
        for readable in (stdout, stderr, line):
            selector.register(readable, selectors.EVENT_READ)
        while (seconds_left := deadline - time.monotonic()) > 0:
            # Once it has ended, all that it printed is in the pipes already.
            ready = selector.select(min(seconds_left, _LONGEST_SLEEP) if report is None else 0)
            if report is not None and not ready:
                break
            for key, _ in ready:
                if key.fileobj is line:
                    report = line.recv(_CHUNK).decode()
                    selector.unregister(line)
                elif key.fileobj is stdin:
                    request = _send_some(key.fd, request)
                    if not request:
                        selector.unregister(stdin)
                        stdin.close()
                elif chunk := os.read(key.fd, _CHUNK):
                    printed[key.fd] += chunk
                else:
                    selector.unregister(key.fileobj)
            if sum(map(len, printed.values())) > _LARGEST_OUTPUT:
                raise TargetError(f"the program's `{verb}` printed over {_LARGEST_OUTPUT // 2**20} MiB")
    output, errors = map(bytes, printed.values())
    return _Ending(report or "", output, errors, timed_out=report is None)


def _send_some(pipe: int, request: bytes) -> bytes:
    """Return what is still to be sent. A program that does not read it is judged by its list afterwards."""
    try:
        return request[os.write(pipe, request) :]
    except BrokenPipeError:
        return b""
