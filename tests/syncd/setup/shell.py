"""Running syncd as a person at a shell does."""

import io
import os
import select
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from syncd.cli.main import run
from tests.site import Outcome

BIN = Path(sys.executable).parent
# So that a command runs the same code as the tests, where that is not the installed one.
IMPORTS = {"PYTHONPATH": os.environ.get("PYTHONPATH", "")}


def syncd(*arguments, code=0):
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        exited = run(list(map(str, arguments)))
    assert exited == code, f"exit {exited}\n{out.getvalue()}\n{err.getvalue()}"
    return Outcome(exited, out.getvalue(), err.getvalue())


def flags(directory, **overrides):
    options = {"url": directory.url, "bind_dn": directory.bind_dn, "ca_file": directory.ca_file}
    options |= {"password_file": directory.password_file} | overrides
    return [f"--{name.replace('_', '-')}={value}" for name, value in options.items() if value]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


class Terminal:
    def __init__(self, command, folder):
        self._keyboard, device = os.openpty()
        self.screen, self._seen = "", 0
        self.process = subprocess.Popen(
            ["setsid", "--ctty", "--wait", *map(str, command)],
            stdin=device,
            stdout=device,
            stderr=device,
            cwd=folder,
            env={"PATH": f"{BIN}:/usr/bin:/bin", "HOME": str(folder), "TERM": "dumb", "LANG": "C.UTF-8"}
            | IMPORTS,
        )
        os.close(device)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        os.close(self._keyboard)

    def type(self, keys):
        os.write(self._keyboard, keys.encode())

    def expect(self, text):
        while (found := self.screen.find(text, self._seen)) < 0:
            assert select.select([self._keyboard], [], [], 30)[0], f"no {text!r} in {self.screen!r}"
            try:
                self.screen += os.read(self._keyboard, 4096).decode(errors="replace")
            except OSError:
                raise AssertionError(f"it ended with no {text!r} in {self.screen!r}") from None
        self._seen = found + len(text)
        return self
