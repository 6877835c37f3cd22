"""Logging in a new process, where structlog has yet to be imported."""

import json
import subprocess
import sys

PROGRAM = """
import sys
from syncd.system import logs
logs.configure("warning", "json")
assert "structlog" not in sys.modules
logs.logger().info("below the level")
logs.logger().warning("shown", source="corp")
"""


def test_settings_that_were_put_off_hold_for_the_first_line():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, check=True)
    line = json.loads(done.stderr)
    assert (done.stdout, line["event"], line["source"]) == ("", "shown", "corp")
