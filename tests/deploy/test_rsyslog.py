"""The manual's recipe, with the unit's command and two real rsyslogs. Only paths and addresses change."""

import re
import shlex
from contextlib import ExitStack

import pytest

from tests.conftest import available
from tests.servers.process import LOOPBACK, Process, claim_port, listening, program, release, scratch_folder
from tests.site import Site
from tests.syncd.daemon.running import until
from tests.syncd.stream.reading import JSONL, add_notes, everything, following, parsed
from tests.test_docs import blocks
from tests.test_install import CHECKOUT


def changed(text, changes):
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


def start_rsyslog(folder, configuration, ready):
    """As Debian's does, the main file loads the local socket's module before it includes the recipe."""
    folder.mkdir(exist_ok=True)
    main = f'module(load="imuxsock" sysSock.name="{folder}/socket")\n$WorkDirectory {folder}\n'
    main += f"*.* {folder}/syslog\n"
    (folder / "rsyslog.conf").write_text(main + configuration)
    rsyslogd = available(program, "rsyslogd", "rsyslog")
    return Process([rsyslogd, "-n", "-f", folder / "rsyslog.conf", "-i", "NONE"], folder / "log", ready)


@pytest.mark.server
def test_each_record_reaches_the_log_server_whole_and_once(tmp_path):
    site, folder = Site(tmp_path / "site", f"sqlite:///{tmp_path / 'store.db'}"), scratch_folder("rsyslog")
    port, lock = claim_port()
    unit = (CHECKOUT / "deploy/syncd-audit.service").read_text()
    command = changed(re.search(r"ExecStart=\S+ (.*)", unit)[1], {"/var/lib/syncd": site.folder})
    options = shlex.split(changed(command, {" ".join([*JSONL, "--follow"]): ""}))
    written, copy = re.search(r"StandardOutput=append:(.*)", unit)[1], folder / "copy.jsonl"
    sending, receiving = blocks("docs/auditing.md", "rsyslog")
    sending = changed(sending, {written: site.folder / "copy.jsonl", "logs.corp.example": LOOPBACK})
    sending = changed(sending, {"10514": port})
    receiving = changed(receiving, {'"10514"': f'"{port}" address="{LOOPBACK}"'})
    receiving = changed(receiving, {"/var/log/syncd-copy.jsonl": copy})

    def until_copied(text):
        until(lambda: copy.exists() and text in copy.read_text(), f"the log server to have {text}")

    # A burst, a record far over the default size, and text that syslog might take for its own.
    add_notes(site, [*map(str, range(1500)), "long " * 40_000, "a\u2028b\n<3>%msg% #012 é", "end of burst"])
    with ExitStack() as stack:
        stack.callback(release, lock)
        sender = start_rsyslog(folder / "sender", sending, (folder / "sender/socket").exists)
        stack.callback(sender.stop)
        with following(site, *options) as follower:
            follower.until_printed("end of burst")
            follower.stop()
        # The log server has been down until now.
        stack.callback(start_rsyslog(folder / "server", receiving, lambda: listening(LOOPBACK, port)).stop)
        until_copied("end of burst")

        sender.stop()
        add_notes(site, ["while both were stopped"])
        with following(site, *options) as follower:
            stack.callback(start_rsyslog(folder / "sender", sending, lambda: True).stop)
            until_copied("while both were stopped")
    assert parsed(copy.read_text()) == everything(site)
