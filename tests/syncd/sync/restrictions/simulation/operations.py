"""What the operator does. Rule edits wait for the next sync; commands are checked at once."""

import copy

from tests.syncd.sync.restrictions.simulation import invariants
from tests.syncd.sync.restrictions.simulation.oracle import ByHand
from tests.syncd.sync.restrictions.simulation.reader import Reader
from tests.syncd.sync.restrictions.simulation.rules import MIN_RANKS, RENAMED_WIKI, WIKI, company_rules

DONE_OR_REFUSED = (0, 1)


def rule_is_removed(sim):
    name = sim.random.choice(sorted(sim.rules))
    if name == "everyone":
        return None
    return f"the rule '{sim.rules.pop(name)['name']}' is taken out"


def rule_is_added(sim):
    missing = {name: rule for name, rule in company_rules(sim.truth.sources).items() if name not in sim.rules}
    if not missing:
        return None
    name = sim.random.choice(sorted(missing))
    sim.rules[name] = missing[name]
    return f"the rule '{name}' is put in"


def rule_is_renamed(sim):
    name = sim.random.choice(sorted(sim.rules))
    sim.rules[name]["name"] = f"{name} {sim.truth.number()}"
    return f"the rule '{name}' is renamed to '{sim.rules[name]['name']}'"


def rule_is_edited(sim):
    rule = sim.random.choice(list(sim.rules.values()))
    if "rank_cap" in rule:
        rule["rank_cap"] = sim.random.choice([2, 5, 7, 9])
        return f"the rule '{rule['name']}' now caps at {rule['rank_cap']}"
    if "deny" not in rule or "Help_Desk" in rule["deny"]:
        return None
    rule["deny"].append("Help_Desk")
    return f"the rule '{rule['name']}' now denies Help_Desk too"


def access_group_is_renamed(sim):
    if sim.wiki_is_renamed:
        return None
    sim.wiki_is_renamed = True
    return f"{WIKI} becomes {RENAMED_WIKI}, with renamed_from"


def approve(sim, users=None, kinds=None):
    """Approve a hold or a part of it, and return whether syncd did so."""
    arguments = [word for key in sorted(users or ()) for word in ("--user", sim.users[key]["login"])]
    arguments += [word for kind in sorted(kinds or ()) for word in ("--kind", kind)]
    outcome = sim.run("approve", "--yes", *arguments, codes=DONE_OR_REFUSED)
    sim.tell(f"`{' '.join(['approve', *arguments])}` exits {outcome.code}")
    run = outcome.json["run"] if outcome.code == 0 else None
    if not run:
        before = sim.look()
        assert sim.access == before, "Invariant 3: an approval that made no run changed somebody's access"
        return False
    sim.met["approvals"] += 1
    sim.note_run(run["id"])
    returners = sim.counted_returners()
    before = sim.look()
    held_kinds = sim.held_kinds()
    accepts = "vanished" in kinds if kinds else sim.anything_vanished()
    was_held = bool(sim.holds)
    if accepts:
        sim.reader.accept(run["id"], users)
    else:
        sim.check_gains(before)
    if not was_held:
        assert sim.access == before, "Invariant 3: accepting a warning changed somebody's access"
    elif users is None and kinds is None:
        # A held loss that rests on what has vanished cancels out. The trial after each sync judges those.
        may_cancel_out = accepts and any("loss" in kinds for kinds in held_kinds.values())
        is_changed = invariants.changed(before, sim.access)
        assert is_changed or may_cancel_out, "Invariant 3: the approval changed nobody's access"
        sim.holds = {}
    else:

        def check(when):
            # Whoever waited for the login of an approved leaver comes in with that approval.
            after = {k: v for k, v in sim.access.items() if k in before or k not in sim.truth.predecessors}
            wrong = invariants.beyond_the_approval(before, after, users, kinds, held_kinds, returners)
            sim.require(f"Invariant 3, {when}", wrong)

        check("at the approval")
        nothing_else_can_show = not sim.reader.behind
        sim.sync()
        if accepts:  # which may cancel some held losses, and so bring the others within the threshold
            held_kinds = {key: some - {"loss"} for key, some in held_kinds.items()}
        if nothing_else_can_show:
            check("at the sync after the approval")
    return True


def hold_is_approved(sim):
    if not sim.holds or not sim.is_synced:
        return None
    approve(sim)
    return True


def part_is_approved(sim):
    if not sim.holds or not sim.is_synced:
        return None
    random = sim.random
    kinds = {kind for hold in sim.holds.values() for kind in hold["kinds"]}
    kinds = sorted(kinds | ({"vanished"} if sim.anything_vanished() else set()))
    world, oracle = sim.truth.world(), sim.oracle
    seen = {fact: value for fact, value in world.items() if fact not in sim.reader.hidden}
    waiting = sorted(key for key, access in sim.access.items() if access != oracle.access(seen, key))
    by = random.choice(["user", "kind", "kind", "both"])
    if not kinds or not waiting:
        return None
    users = {random.choice(waiting)} if by != "kind" else None
    approve(sim, users, {random.choice(kinds)} if by != "user" else None)
    return True


def warnings_are_accepted(sim):
    if sim.holds or not sim.is_synced or not sim.truth.hidings:
        return None
    approve(sim, kinds={"vanished"})
    return True


def server_is_rebuilt(sim):
    """Every entry of a source gets a new id, and the operator rematches its users, as the manual says."""
    if sim.holds or not sim.is_synced or sim.truth.hidings or sim.reader.behind or sim.truth.old_dns():
        return None
    source = sim.random.choice(sim.truth.sources)
    for entry in sim.truth.entries.values():
        if entry.source == source:
            entry.generation += 1
            sim.truth.rewrite(entry)
    sim.tell(f"{source.name} is rebuilt with new ids, synced and rematched")
    sim.play()
    sim.run("sync", "--full", codes=(3,))
    sim.check_gains(sim.look())
    sim.run("source", "rematch", source.name, "--yes")
    sim.reader, sim.backup = Reader(), None
    sim.sync(full=True)
    return True


def edit_by_hand(sim):
    random = sim.random
    present = [key for key in sim.users if key in sim.truth.entries]
    if not sim.is_synced or not present:
        return None
    edited = [key for key in present if key in sim.by_hand]
    key = random.choice(edited if edited and random.random() < 0.5 else present)
    login, edit = sim.users[key]["login"], copy.deepcopy(sim.by_hand.get(key, ByHand()))
    lifts = ["enable"] * edit.disabled + ["lift"] * bool(edit.denies) + ["unpin"] * bool(edit.pin)
    what = random.choice(["pin", "pin", "grant", "grant", "deny", "disable", *lifts * 4])
    group = random.choice(sorted(edit.denies if what == "lift" else MIN_RANKS))
    name = RENAMED_WIKI if group == WIKI and sim.wiki_is_renamed else group
    if what in ("pin", "unpin"):
        edit.pin = random.choice([1, 1, 5]) if what == "pin" else None
        arguments = ["user", "rank", login, edit.pin or "--unpin"]
    elif what in ("disable", "enable"):
        edit.disabled = what == "disable"
        arguments = ["user", what, login]
    elif what == "grant":
        edit.grants.add(group)
        arguments = ["grant", login, name]
    elif what == "deny":
        edit.denies.add(group)
        arguments = ["deny", login, name]
    else:
        edit.denies.remove(group)
        arguments = ["deny", login, name, "--lift"]
    outcome = sim.run(*arguments, codes=DONE_OR_REFUSED)
    sim.tell(f"`{' '.join(map(str, arguments))}` exits {outcome.code}")
    if outcome.code == 0:
        sim.by_hand[key] = edit
    sim.check_gains(sim.look())
    return True


def backup_is_taken(sim):
    if not sim.is_synced:
        return None
    sim.run("store", "backup", sim.site.folder / "store.backup", "--overwrite")
    sim.backup = copy.deepcopy((sim.access, sim.reader, sim.by_hand))
    return "a backup is taken"


def run_is_undone(sim):
    runs = [
        run for run in sim.site.json("runs") if run["kind"] in ("sync", "approve") and not run["undone_by"]
    ]
    first_syncs = len(sim.truth.sources)
    if sum(run["kind"] == "approve" or bool(run["totals"]) for run in runs) <= first_syncs:
        return None
    outcome = sim.run("undo", "--yes", codes=DONE_OR_REFUSED)
    if outcome.code:
        return "`undo` is refused"
    undone = outcome.json["undone"]
    sim.tell(f"`undo` reverses a run of the kind {next(run['kind'] for run in runs if run['id'] == undone)}")
    sim.paused |= set(outcome.json["paused"])
    sim.reader.undo(undone)
    sim.note_rollback()
    before = sim.look()
    then, by_hand_then = sim.before_runs[min(run for run in sim.before_runs if run >= undone)]
    # An undo keeps what was done by hand since, so those users get a mix that they never had.
    mixed = {
        key: access for key, access in sim.access.items() if sim.by_hand.get(key) != by_hand_then.get(key)
    }
    sim.by_hand = {key: edit for key, edit in sim.by_hand.items() if key in sim.users}
    sim.check_gains(before, then, mixed)
    # With two sources, one that is paused would hide its groups from the other's users.
    if len(sim.truth.sources) > 1 or sim.random.random() < 0.6:
        source_is_resumed(sim)
    return True


def source_is_resumed(sim):
    if not sim.paused:
        return None
    sim.run("resume")
    sim.tell("`resume`")
    sim.paused = set()
    return True


def backup_is_restored(sim):
    if not sim.backup:
        return None
    sim.run("store", "restore", sim.site.folder / "store.backup", "--yes")
    sim.tell("the backup is restored")
    then, sim.reader, by_hand = copy.deepcopy(sim.backup)
    sim.paused = set()
    sim.note_rollback()
    before = sim.look()
    sim.by_hand = by_hand
    sim.check_gains(before, then)
    return True


# Within a step these come first, and in this order, so that each meets the store as the last sync left it.
COMMANDS = {
    server_is_rebuilt: 2,
    hold_is_approved: 7,
    part_is_approved: 12,
    warnings_are_accepted: 1,
    edit_by_hand: 9,
    backup_is_taken: 3,
    source_is_resumed: 25,
    run_is_undone: 3,
    backup_is_restored: 3,
}
RULE_EDITS = {
    rule_is_removed: 1,
    rule_is_added: 3,
    rule_is_renamed: 2,
    rule_is_edited: 5,
    access_group_is_renamed: 1,
}
