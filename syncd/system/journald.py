"""Whether standard error goes to systemd's journal, which reads a priority at the start of each line."""

import os


def in_journal() -> bool:
    """Return whether JOURNAL_STREAM names standard error. It is inherited, so it may name another stream."""
    if "JOURNAL_STREAM" not in os.environ:
        return False
    stream = os.fstat(2)
    return os.environ["JOURNAL_STREAM"] == f"{stream.st_dev}:{stream.st_ino}"
