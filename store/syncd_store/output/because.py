"""The part of a cause that names an edit in the directory: adding it, and leaving it out again.

The audit trail stores a cause only as text, so what takes that part out stays beside what puts it in.
"""

import re

from syncd_store.output.changes import AuditRecord

# Every statement about a rule or a restriction has one of these, and its edit runs to the next plain ";".
_WITH_EDIT = re.compile(
    r"((?:the rule '|a rule |a restriction ).*?), because (?:\\;|[^;])*?(?=; |(?: \(the rest is held\))?\Z)",
    re.DOTALL,
)


def because(statement: str, edit: str) -> str:
    """Add the edit to a statement about a rule, if the edit is known."""
    if not edit:
        return statement
    escaped = edit.replace(";", r"\;")
    return f"{statement}, because {escaped}"


def without_edits(cause: str) -> str:
    """Return the cause without the directory's groups, OUs and values."""
    return _WITH_EDIT.sub(r"\1", cause) if ", because " in cause else cause


def records_for_reader(records: list[AuditRecord], *, may_explain: bool) -> list[AuditRecord]:
    """Leave the edits out for a reader who may not see a directory user's groups and values in `explain`."""
    if may_explain:
        return records
    return [{**record, "cause": without_edits(record["cause"])} for record in records]
