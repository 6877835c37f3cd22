"""The README's opening example is what the program prints."""

import re
import shlex
from pathlib import Path

from tests.site import Site

ROOT = Path(__file__).parents[1]


def test_the_opening_example_is_real(tmp_path):
    rules, console = re.search(
        r"```yaml\n(.*?)```\s+```console\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL
    ).groups()
    site = Site(tmp_path, "sqlite:///syncd.db").rules(rules)
    site.configure(sources={"corp": {"ldif": str(ROOT / "syncd/demo/company.ldif")}})
    commands = re.findall(r"^\$ syncd (.*)", console, re.MULTILINE)

    shown = "".join(f"$ syncd {line}\n{site.run(*shlex.split(line), code=None).out}" for line in commands)
    assert commands and shown == console
