"""A subject is what a condition asks about: a group, an OU or an attribute. That of a group is its key."""

from typing import assert_never

from syncd_mappings.conditions import (
    FromSource,
    Glob,
    Leaf,
    MemberOf,
    NumberComparison,
    OneOf,
    Present,
    Regex,
    TimeComparison,
    Under,
)

ACCOUNT_STATE = "\0account state"


def subject_of(leaf: Leaf) -> str:
    """A new kind of condition has to be given its subject here, and its answer in `rulings.py`."""
    match leaf:
        case MemberOf():
            return leaf.key
        case Under():
            return ou_subject(leaf.key)
        case FromSource():
            return "\0source"  # which is never in doubt
        case OneOf() | Glob() | Regex() | Present() | NumberComparison() | TimeComparison():
            return attribute_subject(leaf.name)
        case _:
            assert_never(leaf)


def ou_subject(key: str) -> str:
    return f"\0ou {key}"


def attribute_subject(name: str) -> str:
    return f"\0attribute {name}"
