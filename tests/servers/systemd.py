"""A Debian machine with a real systemd, under systemd-nspawn, whose only network is its own loopback."""

import ctypes
import fcntl
import hashlib
import os
import platform
import shutil
import subprocess
import sys
import time
import tomllib
from contextlib import ExitStack, contextmanager
from pathlib import Path

from tests.servers.process import Process, Unavailable, program, require_root, run, scratch_folder

CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "syncd-tests"
PACKAGES = "systemd,dbus,python3,python3-venv"
ENVIRONMENT = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root", "LANG": "C.UTF-8"}


class Machine:
    """A fresh copy of a cached root, booted."""

    def __init__(self):
        require_root("systemd-nspawn")
        nspawn = program("systemd-nspawn", "systemd-container")
        program("ps", "procps")
        with ExitStack() as undo:
            CACHE.mkdir(parents=True, exist_ok=True)
            # Held to the end: two machines started from one control group would share their services' groups.
            fcntl.flock(undo.enter_context((CACHE / "lock").open("w")), fcntl.LOCK_EX)
            folder = scratch_folder("systemd")
            undo.callback(shutil.rmtree, folder)
            self.root = folder / "root"
            run("cp", "--archive", "--reflink=auto", debian_root(), self.root)
            options = "--private-network --register=no --keep-unit --link-journal=no --console=pipe --boot"
            command = [nspawn, "--directory", self.root, "--machine", "syncd-test", *options.split()]
            self._init = None
            self._nspawn = Process(command, folder / "log", lambda: True, env=ENVIRONMENT)
            undo.callback(self._nspawn.stop)
            self._wait_for_boot(folder / "log")
            self.close = undo.pop_all().close

    def _wait_for_boot(self, log):
        pid = self._nspawn.pid
        for _ in range(600):
            for child in run("ps", "-o", "pid=,comm=", "--pid", str(pid), "--ppid", str(pid)).splitlines():
                if child.split()[1] == "systemd":
                    self._init = child.split()[0]
                    if self.attempt("systemctl", "is-system-running").stdout.strip() in (
                        "running",
                        "degraded",
                    ):
                        return
            if os.waitid(os.P_PID, pid, os.WEXITED | os.WNOHANG | os.WNOWAIT):
                break
            time.sleep(0.1)
        raise RuntimeError(f"systemd did not boot:\n{log.read_text(errors='replace')[-3000:]}")

    def _inside(self, command):
        return ["nsenter", "--target", self._init, "--all", "--root", "--wd", *map(str, command)]

    def run(self, *command):
        """The output of a command that root runs in the machine, and that must succeed."""
        return run(*self._inside(command), env=ENVIRONMENT, stdin=subprocess.DEVNULL)

    def attempt(self, *command):
        options = {"capture_output": True, "text": True, "timeout": 600, "stdin": subprocess.DEVNULL}
        return subprocess.run(self._inside(command), env=ENVIRONMENT, check=False, **options)

    def path(self, inside):
        return self.root / inside.lstrip("/")

    def show(self, unit, name):
        return self.run("systemctl", "show", "--value", "--property", name, unit).strip()

    @contextmanager
    def network(self):
        """Within this, the sockets and servers that this thread makes are on the machine's loopback."""
        with (
            Path("/proc/thread-self/ns/net").open() as ours,
            Path(f"/proc/{self._init}/ns/net").open() as its,
        ):
            _enter(its)
            try:
                yield
            finally:
                _enter(ours)


def wheels():
    """A folder with all that pip needs to install syncd and its extras in the Debian root."""
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
    needs = project["project"]["dependencies"] + project["build-system"]["requires"]
    for extra in ("postgres", "web", "notify"):
        needs += project["project"]["optional-dependencies"].get(extra, [])
    version = run("chroot", debian_root(), "python3", "-B", "-V", env=ENVIRONMENT).split()[1]
    download = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--python-version", version]
    return _cached("wheels", [version, *needs], lambda to: run(*download, "-d", to, *needs))


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):  # os.setns needs Python 3.12
        raise OSError(ctypes.get_errno(), "cannot enter the network namespace")


def _cached(name, inputs, build):
    folder = CACHE / f"{name}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]}"
    CACHE.mkdir(parents=True, exist_ok=True)
    # Two tests may want it at once. The second waits, and finds it built.
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            # A new name each time: a killed mmdebstrap may have left mounts under an earlier one.
            draft = CACHE / f"unfinished-{os.urandom(4).hex()}"
            build(draft)
            draft.rename(folder)
    return folder


def debian_root():
    program("mmdebstrap", "mmdebstrap")
    system = platform.freedesktop_os_release()
    if system["ID"] != "debian":
        raise Unavailable("the systemd machine is built only on Debian")
    suite = system["VERSION_CODENAME"]

    def build(root):
        # This system's own mirrors, if apt has its lists; otherwise mmdebstrap's default.
        line = "deb $(REPO_URI) $(RELEASE) $(COMPONENT)"
        sources = run("apt-get", "indextargets", "--format", line, "Origin: Debian", "Identifier: Packages")
        command = ["mmdebstrap", "--variant=minbase", f"--include={PACKAGES}", suite, root]
        run(*command, *(["-"] if sources else []), input=sources)

    return _cached("root", [suite, PACKAGES], build)
