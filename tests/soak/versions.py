"""The other versions that syncd claims to work with: the lowest of each library, and each newer Python."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from packaging.requirements import Requirement


def lowest_pins(project):
    """Pin what users install to its lower bound, so that "rich>=13.1,<16" gives "rich==13.1"."""
    declared = list(project["dependencies"])
    for extra, requirements in project["optional-dependencies"].items():
        if extra != "dev":
            declared += requirements
    pins = []
    for requirement in map(Requirement, declared):
        bounds = [each.version for each in requirement.specifier if each.operator in (">=", "==", "~=")]
        if not bounds:
            raise ValueError(f"{requirement} has no lower bound")
        extras = f"[{','.join(sorted(requirement.extras))}]" if requirement.extras else ""
        pins.append(f"{requirement.name}{extras}=={bounds[0]}")
    return pins


def newer_pythons():
    """Find one interpreter for each minor version above this one, on PATH or in pyenv."""
    folders = [Path(folder) for folder in os.get_exec_path()]
    if shutil.which("pyenv"):
        root = subprocess.run(["pyenv", "root"], capture_output=True, text=True, check=True).stdout.strip()
        folders += sorted(Path(root).glob("versions/*/bin"))
    found = {}
    for program in (each for folder in folders for each in folder.glob("python3.*")):
        named = re.fullmatch(r"python3\.(\d+)", program.name)
        if not named or int(named[1]) <= sys.version_info.minor or program.name in found:
            continue
        # pyenv has a shim for every version, which fails unless that version is selected.
        if subprocess.run([program, "-c", ""], capture_output=True).returncode == 0:
            found[program.name] = program
    return dict(sorted(found.items()))
