"""syncd works once installed, with no checkout and with only the dependencies that it declares."""

import os
import shutil
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

import syncd
from tests.conftest import available
from tests.servers.process import program, run

CHECKOUT = Path(__file__).parents[1]
FOLDERS = ("syncd", "store", "mappings")
PACKAGES = ("syncd", "syncd_mappings", "syncd_store")
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
ENVIRONMENT = {k: v for k, v in os.environ.items() if not k.startswith(("SYNCD_", "PYTHON", "GIT_"))}


def wheel(source):
    run(*PIP, "wheel", "--no-deps", "--wheel-dir", source / "dist", source, env=ENVIRONMENT)
    [built] = (source / "dist").glob("*.whl")
    return built


def git_url(source):
    git = [available(program, "git", "git"), "-c", "user.name=test", "-c", "user.email=test@corp.example"]
    environment = ENVIRONMENT | {"GIT_CONFIG_GLOBAL": os.devnull}
    for arguments in (["init"], ["add", "."], ["commit", "--message", "The working tree"]):
        run(*git, *arguments, cwd=source, env=environment)
    return f"git+{source.as_uri()}"


def copy_of_checkout(folder):
    # A build in the checkout itself would take in files from an earlier build or egg-info.
    leftovers = shutil.ignore_patterns("__pycache__", "*.egg-info")
    for name in FOLDERS:
        shutil.copytree(CHECKOUT / name, folder / name, ignore=leftovers)
    for file in CHECKOUT.iterdir():
        if file.is_file() and file.name != ".git":
            shutil.copy(file, folder)
    return folder


def link_dependencies(distribution, site_packages, extras=()):
    """Borrow what a distribution requires from this environment, which is quicker than installing it."""
    for requirement in map(Requirement, distribution.requires or ()):
        marker = requirement.marker
        if marker and not any(marker.evaluate({"extra": extra}) for extra in ("", *extras)):
            continue
        dependency = metadata.distribution(requirement.name)
        for name in {file.parts[0] for file in dependency.files} - {"..", "__pycache__"}:
            if not (site_packages / name).exists():
                (site_packages / name).symlink_to(dependency.locate_file(name))
        link_dependencies(dependency, site_packages, requirement.extras)


@pytest.fixture
def package_index():
    """Says that a test downloads: pip fetches setuptools for each build."""


@pytest.mark.usefixtures("package_index")
@pytest.mark.parametrize("package", [wheel, git_url])
def test_the_demo_runs_outside_the_checkout(package, tmp_path):
    source, target, elsewhere = (
        copy_of_checkout(tmp_path / "source"),
        tmp_path / "venv",
        tmp_path / "elsewhere",
    )
    venv.create(target, symlinks=True)
    run(*PIP, "--python", target / "bin/python", "install", "--no-deps", package(source), env=ENVIRONMENT)
    site_packages = Path(sysconfig.get_path("purelib", "venv", {"base": target}))
    [installed] = metadata.distributions(name="syncd", path=[str(site_packages)])
    top_level = {file.parts[0] for file in installed.files} - {"..", f"syncd-{syncd.__version__}.dist-info"}
    assert top_level == set(PACKAGES)
    link_dependencies(installed, site_packages)
    shutil.rmtree(source)
    elsewhere.mkdir()

    def output(name, *arguments):
        environment = ENVIRONMENT | {"TMPDIR": str(tmp_path)}
        return run(target / "bin" / name, *arguments, cwd=elsewhere, env=environment)

    for name in PACKAGES:
        assert output("python", "-c", f"import {name}; print({name}.__file__)").startswith(str(site_packages))
    assert syncd.__version__ in output("syncd", "--version")
    assert "refused" in output("syncd", "demo").lower()
