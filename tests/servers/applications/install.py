"""The applications that are too large for `make test`, each in a folder of its own in the cache."""

import fcntl
import shutil
import subprocess
import sys
from pathlib import Path

from tests.servers.process import Unavailable, program, run
from tests.servers.systemd import CACHE

PACKAGES = {
    "better-auth": ["better-auth@1.7.27", "@better-auth/scim@1.7.27", "pg@8"],
    "jackson": ["@boxyhq/saml-jackson@26.2.0"],
    "open-webui": ["open-webui==0.12.4"],
}


def installed(name):
    """An application's folder."""
    if not _is_installed(name):
        raise Unavailable(f"{name} is not installed (make test-apps)")
    return CACHE / name


def install(name):
    CACHE.mkdir(parents=True, exist_ok=True)
    folder = CACHE / name
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # every checkout shares the cache
        if _is_installed(name):
            return
        print(f"Installing {' '.join(PACKAGES[name])} in {folder}", flush=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (_install_slim_open_webui if name == "open-webui" else _install_from_npm)(folder, PACKAGES[name])
        # Last, so that an installation that was cut short is made again.
        (folder / "installed").write_text(" ".join(PACKAGES[name]))


def _is_installed(name):
    stamp = CACHE / name / "installed"
    return stamp.exists() and stamp.read_text() == " ".join(PACKAGES[name])


def _install_from_npm(folder, packages):
    # The install scripts only build drivers for other databases.
    options = ["--ignore-scripts", "--no-audit", "--no-fund", "--save-exact", f"--prefix={folder}"]
    run(program("npm", "npm"), "install", *options, *packages)


def _install_slim_open_webui(folder, packages):
    run(Path(__file__).parents[3] / ".ci" / "make-venv", _python_for_open_webui(), folder)
    # It imports a small part of these files, so compiling them all would be wasted.
    pip = [folder / "bin" / "python", "-m", "pip", "install", "--quiet", "--no-compile"]
    # Its declared dependencies bring PyTorch. It also ships the shorter list of its slim image.
    run(*pip, "--no-deps", *packages)
    run(*pip, "--requirement", next(folder.glob("lib/*/site-packages/requirements-slim.txt")))


def _python_for_open_webui():
    if sys.version_info < (3, 13):
        return sys.executable
    for name in ("python3.12", "python3.11"):
        # pyenv has a shim for every version, which fails unless that version is selected.
        if shutil.which(name) and subprocess.run([name, "-c", ""], capture_output=True).returncode == 0:
            return name
    raise Unavailable("Open WebUI needs python3.11 or python3.12 on PATH")
