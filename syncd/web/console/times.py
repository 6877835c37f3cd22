"""The one way in which the console writes a time."""

import re

# Causes and status lines are shared with the shell, and many are stored, so they come with ISO 8601 times.
# These are the words that syncd puts before one. A time anywhere else may be a name or a directory's value.
_IN_A_SENTENCE = re.compile(r"\b(until|since|at|of) (\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ)(?![\w-])")


def when(stamp: str) -> str:
    """Write a record's ISO 8601 time for people to read."""
    return f"{stamp[:10]} {stamp[11:16]} UTC"


def with_times(sentence: str) -> str:
    """Write the times in one of syncd's sentences as `when` does."""
    return _IN_A_SENTENCE.sub(lambda found: f"{found[1]} {when(found[2])}", sentence)
