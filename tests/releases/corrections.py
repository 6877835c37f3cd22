"""The recorded answers that docs/upgrading.md lists as corrected. The recordings stay as they were made."""

import re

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
    "the rule 'on call' no longer matches": (
        "the rule 'on call' seems no longer to match, because the directory group 'oncall', named at "
        "rules.yaml:30, has disappeared"
    ),
}
# What `explain` says now, with or without a sync.
EXPLAINED = {
    "left at 9 by an earlier run": "no rule has set it, so it is the default, 9",
    "an earlier run": (
        "the rule 'everyone' (rules.yaml:23), which matched when the directory last returned them"
    ),
}
# The rule still matches the user who is remembered as a member.
DROPPED_WHILE_HELD = ["rules.yaml:29: the rule 'on call' matches nobody who is active"]
# A member whom a list names by an old DN is no longer in the hold, so approving that lifts nothing for her.
DROPPED_IN_STORY = {
    "a sync lifts nothing, and each hold can then be approved": [{"login": "lea", "group_name": "Payroll"}],
}
# While what disables accounts is hidden, he gains nothing, even when his deny by hand ends.
DROPPED_MEMBERS = {("an old approval can be undone, and denies end", "Wiki"): ["sid"]}
# The fields that today's code still reads, but that the same life no longer makes it write.
NO_LONGER_WRITTEN = {
    *("state(hold names).earlier.promotion", "vanished().nested", "vanished().unreadable"),
    "target_links().unsure",  # it is left out while it is empty
    "state(target wiki).retried_at",  # this one is ignored: each refused user now has a time of their own
}


def corrected(story, steps):
    """A stored hold keeps its words until a sync. A plan has today's words at once."""
    has_synced = False
    for step, answer in steps:
        command = step.get("run", "").partition(" ")[0]
        has_synced |= command == "sync"
        if has_synced or command == "plan":
            is_held = isinstance(answer.get("body"), dict) and answer["body"].get("held")
            dropped = (DROPPED_WHILE_HELD if is_held else []) + DROPPED_IN_STORY.get(story, [])
            answer = _corrected(answer, REWORDED, dropped)
        if step.get("python") == "members":
            answer = _corrected(answer, EXPLAINED, DROPPED_MEMBERS.get((story, *step["arguments"]), []))
        yield step, _corrected(answer, EXPLAINED, [])


def _corrected(value, reworded, dropped):
    if isinstance(value, dict):
        return {key: _corrected(inner, reworded, dropped) for key, inner in value.items()}
    if isinstance(value, list):
        return [_corrected(inner, reworded, dropped) for inner in value if inner not in dropped]
    if isinstance(value, str):
        # One pass, so that new words are not corrected again.
        return re.sub("|".join(map(re.escape, reworded)), lambda old: reworded[old[0]], value)
    return value
