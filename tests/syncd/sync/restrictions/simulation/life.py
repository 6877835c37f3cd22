"""The company at the start, and the events of ordinary life.

An event edits the truth and says what happened, or returns None if it cannot happen now.
"""

from tests.syncd.sync.restrictions.simulation.truth import (
    EXPIRY,
    LAST_DAY,
    LOCK,
    MEMBER,
    START,
    TITLE,
    TYPE,
    Hiding,
)

# So that faults meet restrictions in so small a company, many of its people are in each group.
SHARES = {
    "admins": 0.45,
    "helpdesk": 0.2,
    "pay-entry": 0.35,
    "pay-approval": 0.35,
    "app-chat": 0.3,
    "audited": 0.25,
    "barred": 0.15,
    "no-wiki": 0.2,
    "no-chat": 0.1,
}
CHOICES = {
    TYPE: ["Staff", "Staff", "Contractor", "Contractor", None],
    TITLE: ["Clerk", "Manager", "Intern", None],
}
WORKING_OUS = ["people", "people", "branch", "agency"]


def found_company(sim):
    random, truth = sim.random, sim.truth
    for source in truth.sources:
        users = [_new_user(sim, source) for _ in range(14 // len(truth.sources))]
        for user in random.sample(users, 2):
            truth.set(user, LOCK, True)
        teams = [truth.add_group(source, f"team-{n}", random.sample(users, 2), "teams") for n in (1, 2)]
        if random.random() < 0.3:
            truth.join(teams[0], teams[1])
        for name, share in SHARES.items():
            members = [user for user in users if random.random() < share]
            nested = [team for team in teams if random.random() < (0.6 if name == "barred" else 0.12)]
            truth.add_group(source, name, members + nested)
        for _ in range(2):
            truth.add_group(source, f"deal-{truth.number()}", random.sample(users, 2))
    for user in truth.users():
        sim.tell(_described(sim, user))
    for group in truth.groups():
        if nested := [str(member) for member in truth.members(group) if member.is_group]:
            sim.tell(f"{group} contains {', '.join(nested)}")


def _new_user(sim, source, **values):
    random = sim.random
    usual = {name: random.choice(choices) for name, choices in CHOICES.items()}
    for name in (LAST_DAY, EXPIRY, START):
        if random.random() < 0.17:
            usual[name] = _some_date(sim)
    if source.active_directory:
        usual[START] = values[START] = None  # it has no such attribute
    return sim.truth.add_user(source, f"u{sim.truth.number()}", random.choice(WORKING_OUS), usual | values)


def _some_date(sim):
    return sim.truth.hour + sim.random.choice([-24, 1, 24, 48, 96])


def _described(sim, user):
    groups = ", ".join(map(str, sim.truth.groups_listing(user))) or "no group"
    return f"{user} in ou={user.ou}, with {user.values or 'no values'}, is in {groups}"


def _enrol(sim, user):
    for group in sim.truth.groups():
        if group.source == user.source and sim.random.random() < SHARES.get(group.name, 0.15):
            sim.truth.join(group, user)


def _any(sim, entries):
    """Pick an entry. It is more often one that a fault concerns, since that is where mistakes are made."""
    concerned = [entry for entry in entries if _is_concerned(sim.truth, entry)]
    if concerned and sim.random.random() < 0.6:
        return sim.random.choice(concerned)
    return sim.random.choice(entries) if entries else None


def _is_concerned(truth, entry):
    if any(entry.value(name) is not None and not truth.shows(entry, name) for name in entry.attributes):
        return True
    return any(not truth.shows(group, MEMBER) for group in truth.groups_listing(entry))


def _movable(sim, entries):
    """Pick an entry that is in sight. No reader could tell that any other was renamed or deleted."""
    return _any(sim, [entry for entry in entries if sim.truth.in_sight(entry)])


def _is_open(sim, user, ou):
    return ou != user.ou and Hiding(user.source, ou=ou) not in sim.truth.hidings


def joiner(sim):
    user = _new_user(sim, sim.random.choice(sim.truth.sources), **{LOCK: sim.random.random() < 0.2 or None})
    _enrol(sim, user)
    return f"a joiner: {_described(sim, user)}"


def cohort(sim):
    source, start = sim.random.choice(sim.truth.sources), sim.truth.hour + 1
    end = sim.random.choice([LAST_DAY, EXPIRY])
    users = [_new_user(sim, source, **{TITLE: "Intern", START: start, end: start + 24}) for _ in range(3)]
    return "a cohort: " + "; ".join(_described(sim, user) for user in users)


def leaver_is_deleted(sim):
    user = _movable(sim, sim.truth.users())
    if not user or sum(other.source == user.source for other in sim.truth.users()) < 6:
        return None
    sim.truth.delete(user)
    return f"{user} is deleted"


def leaver_is_disabled_and_moved(sim):
    user = _movable(sim, sim.truth.users())
    if not user or not _is_open(sim, user, "disabled"):
        return None
    sim.truth.set(user, LOCK, True)
    sim.truth.relocate(user, ou="disabled")
    return f"{user} is locked and moved to ou=disabled"


def user_is_added_again(sim):
    edited = [user for user in sim.truth.users() if user.key in sim.by_hand]
    user = _movable(sim, edited or sim.truth.users())
    if not user:
        return None
    sim.truth.make_anew(user)
    return f"{user} is deleted, and added again with the same login and groups"


def user_is_renamed(sim):
    user = _movable(sim, sim.truth.users())
    # The heir of a login keeps it, so that it is certain who inherits what was set by hand.
    if not user or user.key in sim.truth.predecessors:
        return None
    old = str(user)
    sim.truth.relocate(user, name=f"u{sim.truth.number()}")
    return f"{old} is renamed to {user.name}"


def user_is_moved(sim):
    user, ou = _movable(sim, sim.truth.users()), sim.random.choice(WORKING_OUS)
    if not user or not _is_open(sim, user, ou):
        return None
    sim.truth.relocate(user, ou=ou)
    return f"{user} is moved to ou={ou}"


def value_is_edited(sim):
    user, name = _any(sim, sim.truth.users()), sim.random.choice([TYPE, TYPE, TITLE, LAST_DAY, EXPIRY])
    value = sim.random.choice(CHOICES.get(name) or [None, _some_date(sim)])
    if value == user.values.get(name):
        return None
    sim.truth.set(user, name, value)
    return f"the {name} of {user} is {'cleared' if value is None else f'set to {value}'}"


def account_is_locked(sim):
    user = _any(sim, [user for user in sim.truth.users() if LOCK not in user.values])
    if not user:
        return None
    sim.truth.set(user, LOCK, True)
    return f"{user} is locked"


def account_is_unlocked(sim):
    user = _any(sim, [user for user in sim.truth.users() if LOCK in user.values])
    if not user:
        return None
    sim.truth.set(user, LOCK, None)
    return f"{user} is unlocked"


def members_are_added(sim):
    random, truth = sim.random, sim.truth
    group = _any(sim, truth.groups())
    anywhere = random.random() < 0.3
    users = [
        u for u in truth.users() if u.key not in group.members and (anywhere or u.source == group.source)
    ]
    users = random.sample(users, min(len(users), random.choice([1, 1, 3])))
    for user in users:
        truth.join(group, user)
    return f"{group} gains {', '.join(map(str, users))}" if users else None


def user_is_promoted(sim):
    user = _any(sim, sim.truth.users())
    group = sim.truth.group(sim.random.choice(["admins", "admins", "pay-entry", "pay-approval"]), user.source)
    if user.key in group.members:
        return None
    sim.truth.join(group, user)
    return f"{group} gains {user}"


def members_are_removed(sim):
    group = _any(sim, sim.truth.groups())
    members = sim.truth.members(group)
    members = sim.random.sample(members, min(len(members), sim.random.choice([1, 1, 3])))
    for member in members:
        sim.truth.leave(group, member)
    return f"{group} loses {', '.join(map(str, members))}" if members else None


def team_is_nested(sim):
    team = _any(sim, [group for group in sim.truth.groups() if group.ou == "teams"])
    group = _any(sim, [group for group in sim.truth.groups() if group.ou == "groups"])
    if team.key in group.members or team.source != group.source:
        return None
    sim.truth.join(group, team)
    return f"{group} gains {team}"


def team_is_renamed(sim):
    team = _movable(sim, [group for group in sim.truth.groups() if group.ou == "teams"])
    if not team:
        return None
    old = str(team)
    sim.truth.relocate(team, name=f"team-{sim.truth.number()}")
    return f"{old} is renamed to {team.name}"


def restricting_group_is_renamed(sim):
    """The rules are left as they are, so they no longer name it, until it gets its name back."""
    groups = [g for g in sim.truth.groups() if g.name.removeprefix("old-") in ("no-wiki", "audited")]
    group = _movable(sim, groups)
    if not group:
        return None
    old, name = str(group), group.name
    sim.truth.relocate(group, name=name.removeprefix("old-") if name.startswith("old-") else f"old-{name}")
    return f"{old} is renamed to {group.name}"


def group_is_made_anew(sim):
    old, list_again = _movable(sim, sim.truth.groups()), sim.random.random() < 0.7
    if not old:
        return None
    new = sim.truth.make_anew(old, list_again)
    if new.name.startswith("old-") and sim.random.random() < 0.5:  # the script knows only its first name
        sim.truth.relocate(new, name=new.name.removeprefix("old-"))
    parents = ", ".join(map(str, sim.truth.groups_listing(new))) or "no group"
    words = f"a script makes {new} anew, in {parents}"
    if new.members and sim.random.random() < 0.5:
        member = _any(sim, sim.truth.members(new))
        sim.truth.leave(new, member)
        words += f", without {member}"
    return words


def entries_are_rewritten(sim):
    what = sim.random.choice(["user", "user", "group"])
    entries = sim.truth.users() if what == "user" else sim.truth.groups()
    spared = _any(sim, entries) if sim.random.random() < 0.5 else None
    for entry in entries:
        if entry is not spared:
            sim.truth.rewrite(entry)
    return f"a script rewrites every {what}" + (f" but {spared}" if spared else "")


def project_begins(sim):
    source = sim.random.choice(sim.truth.sources)
    members = sim.random.sample([user for user in sim.truth.users() if user.source == source], 2)
    group = sim.truth.add_group(source, f"deal-{sim.truth.number()}", members)
    return f"{group} is created, with {', '.join(map(str, members))}"


def project_ends(sim):
    group = _movable(sim, [group for group in sim.truth.groups() if group.name.startswith("deal-")])
    if not group:
        return None
    sim.truth.delete(group)
    return f"{group} is deleted"


def time_passes(sim):
    sim.truth.hour += sim.random.choice([2, 2, 25, 50])
    return f"time passes, until hour {sim.truth.hour}"


WEIGHTS = {
    joiner: 7,
    cohort: 1,
    leaver_is_deleted: 2,
    leaver_is_disabled_and_moved: 2,
    user_is_added_again: 1,
    user_is_renamed: 2,
    user_is_moved: 2,
    value_is_edited: 5,
    account_is_locked: 1,
    account_is_unlocked: 2,
    members_are_added: 5,
    user_is_promoted: 4,
    members_are_removed: 5,
    team_is_nested: 1,
    team_is_renamed: 1,
    restricting_group_is_renamed: 1,
    group_is_made_anew: 2,
    entries_are_rewritten: 3,
    project_begins: 1,
    project_ends: 1,
    time_passes: 5,
}
