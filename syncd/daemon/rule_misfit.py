"""The stored error of a source that answered, but lacks something that the rules name.

The store keeps only the text of a source's error, and other daemons, of earlier releases too, write and read
it. So these words cannot change, and only this file knows them.
"""

from syncd_mappings.problems import RuleError

_OPENING = "the rules do not fit the directory: "


def describe_misfit(error: RuleError) -> str:
    return f"{_OPENING}{error}"


def is_misfit(stored_error: str) -> bool:
    return stored_error.startswith(_OPENING)
