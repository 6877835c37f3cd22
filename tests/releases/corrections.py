"""The recorded answers that docs/upgrading.md lists as corrected. The recordings stay as they were made."""

# What a hold says now, by what it said.
REWORDED = {
    "2 users would be deactivated, after 1 within 1 hour: over max_count (2)": (
        "2 users would be deactivated, because the directory no longer returns them: "
        "with 1 more within 1 hour, that is over max_count (2)"
    ),
    "the directory group 'oncall', named at rules.yaml:30, has disappeared": (
        "1 user keeps On call, although the directory group 'oncall', named at rules.yaml:30, has "
        "disappeared. Restore it, or let the bind account read it; approve if it was meant to go"
    ),
}
# The rule still matches the user who is remembered as a member.
DROPPED = ["rules.yaml:29: the rule 'on call' matches nobody who is active"]
# A member whom a list names by an old DN is no longer in the hold, so approving that lifts nothing for her.
DROPPED_IN_STORY = {
    "a sync lifts nothing, and each hold can then be approved": [{"login": "lea", "group_name": "Payroll"}],
}
# The fields that today's code still reads, but that the same life no longer makes it write.
NO_LONGER_WRITTEN = {"state(hold names).earlier.promotion", "vanished().nested", "vanished().unreadable"}


def corrected(story, steps):
    """A stored hold keeps its words until a sync. A plan has today's words at once."""
    has_synced = False
    for step, answer in steps:
        command = step.get("run", "").partition(" ")[0]
        has_synced |= command == "sync"
        if has_synced or command == "plan":
            answer = _corrected(answer, DROPPED + DROPPED_IN_STORY.get(story, []))
        yield step, answer


def _corrected(value, dropped):
    if isinstance(value, dict):
        return {key: _corrected(inner, dropped) for key, inner in value.items()}
    if isinstance(value, list):
        return [_corrected(inner, dropped) for inner in value if inner not in dropped]
    if isinstance(value, str):
        for old, new in REWORDED.items():
            value = value.replace(old, new)
    return value
