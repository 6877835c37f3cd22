"""The three invariants. Each function returns what is wrong, in words.

`before` and `after` map users' keys to their access in the store.
"""

from itertools import combinations, product

from tests.syncd.sync.restrictions.simulation.oracle import ACTIVE, NOTHING, PRIVILEGED, in_words
from tests.syncd.sync.restrictions.simulation.reader import MISSED_BY_A_DELTA, WAS_EMPTY
from tests.syncd.sync.restrictions.simulation.truth import DN, MEMBER


def wrong_gains(truth, oracle, reader, had, after, excuses):
    """1. Nobody gains what the whole truth denies them. `excuses` counts the undetectable cases used."""
    world, old_dns = truth.world(), truth.old_dns()

    def allowed(world, key):
        return oracle.access(world, key) & oracle.access(world, key, old_dns)

    wrong = {}
    for key, access in after.items():
        gained = access - had.get(key, NOTHING)
        if gained:
            gained -= allowed(world, key)
        if not gained:
            continue
        for changes, cases in _mistakes(world, old_dns, reader, key):
            excused = gained & allowed(world | changes, key)
            if WAS_EMPTY in cases:
                excused -= PRIVILEGED
            if excused:
                excuses.update(cases)
                gained -= excused
            if not gained:
                break
        else:
            wrong[key] = f"gained {in_words(gained)}; the truth gives {in_words(allowed(world, key))}"
    return wrong


def _mistakes(world, old_dns, reader, key):
    """Yield each way in which a reader may be mistaken about a user, the smallest first, with its cases."""
    groups = {group for group, name in world if name == MEMBER}
    matter = _leading_to(key, [world, *({f: v} for f, values in reader.behind.items() for v in values)])
    options = []
    for fact in sorted(world):
        if fact[0] not in matter or (fact[0] in groups and fact[1] == DN):
            continue
        choices = []
        if case := reader.case(fact, key):
            choices.append((None, case))
        if fact not in reader.noticed:
            choices += [(value, MISSED_BY_A_DELTA) for value in reader.behind.get(fact, ())]
        if fact[1] == MEMBER:
            cases = {m: reader.case((fact[0], m), key) for m in matter if (fact[0], m) in old_dns}
            for members in _subsets([member for member, case in cases.items() if case]):
                choices.append((world[fact] - members, min(cases[member] for member in members)))
        choices = [(fact, value, case) for value, case in choices if value != world[fact]]
        if choices:
            options.append(choices)
    for size in range(1, len(options) + 1):
        for some in combinations(options, size):
            for chosen in product(*some):
                yield {fact: value for fact, value, _ in chosen}, {case for _, _, case in chosen}


def missed_losses(oracle, reader, after, held_kinds, anything_vanished):
    """2. What a user cannot have, however the reader's doubts turn out, is gone unless a threshold holds it.

    `held_kinds` has the kinds that are held in the source of each user who is to be judged.
    """
    wrong = {}
    for key, kinds in held_kinds.items():
        kept, may_be_inactive = after.get(key, NOTHING), False
        if not kept:
            continue
        for world in _readings(reader, key, anything_vanished):
            access = oracle.access(world, key)
            may_be_inactive = may_be_inactive or not access
            kept -= access
            if not kept:
                break
        is_held = ("deactivation" in kinds and may_be_inactive) or ("loss" in kinds and ACTIVE not in kept)
        if kept and not is_held:
            wrong[key] = f"still has {in_words(kept)}, although the directory shows that loss"
    return wrong


def _readings(reader, key, anything_vanished):
    """Yield each world that agrees with what the reader has seen of a user."""
    known = reader.known
    options = {}
    for fact in reader.hidden:
        if reader.case(fact, key) or not reader.is_watched(fact):
            options.setdefault(fact, set()).add(None)
    for fact, values in reader.behind.items():
        options.setdefault(fact, set()).update(values, [None])
    # What is remembered may keep access only while a hold says so.
    for fact, values in reader.unconfirmed.items() if anything_vanished else ():
        if fact[1] == MEMBER:
            values = {(known.get(fact) or NOTHING) | (members or NOTHING) for members in values}
        options.setdefault(fact, set()).update(values)
    matter = _leading_to(key, [known, *({f: v} for f, values in options.items() for v in values)])
    choices = {}
    for fact in {*known, *options}:
        if fact[0] not in matter:
            continue
        values = {known.get(fact), *options.get(fact, ())}
        if fact[1] == MEMBER:
            old = [member for member in matter if (fact[0], member) in reader.old_dns]
            values = {(value or NOTHING) & matter for value in values}
            values |= {value - members for value in values for members in _subsets(old)}
        elif fact[1] == DN and fact[0] != key:
            values = values - {None} or {None}  # a group with no members stands for one that is gone
        choices[fact] = values
    yield known
    for values in product(*choices.values()):
        yield dict(zip(choices, values, strict=True))


def _leading_to(key, worlds):
    """Return a user's key, and those of the groups that any mix of these worlds puts them in."""
    lists = [
        (g, members) for world in worlds for (g, name), members in world.items() if name == MEMBER and members
    ]
    found = {key}
    while more := {group for group, members in lists if members & found} - found:
        found |= more
    return found


def _subsets(items):
    return [frozenset(some) for size in range(1, len(items) + 1) for some in combinations(items, size)]


def changed(before, after):
    return {key for key in {*before, *after} if before.get(key, NOTHING) != after.get(key, NOTHING)}


def beyond_the_approval(before, after, users, kinds, held_kinds, counted_returners):
    """3. An approval changes access only for the users and kinds that it names. None names them all."""
    wrong = {}
    for key in changed(before, after):
        old, new = before.get(key, NOTHING), after.get(key, NOTHING)
        change = f"went from {in_words(old)} to {in_words(new)}"
        sure, possible = _kinds_of(old, new, key in counted_returners)
        if users is not None and key not in users:
            wrong[key] = f"{change}, but was not named"
        elif kinds is not None and (unnamed := sure & held_kinds.get(key, set()) - kinds):
            wrong[key] = f"{change}, but {' and '.join(sorted(unnamed))} was held and not named"
        elif kinds is not None and "vanished" not in kinds and not possible & kinds:
            wrong[key] = f"{change}, which is not of a kind that was named"
    return wrong


def _kinds_of(old, new, return_is_counted):
    """Return the kinds that the guard must count a change as, and those that it may."""
    if not new:
        return {"deactivation"}, {"deactivation"}
    promotion = {"promotion"} if (new - old) & PRIVILEGED else set()
    if not old:
        return {"reactivation"} if return_is_counted else set(), {"reactivation"} | promotion
    kinds = promotion | ({"loss"} if old - new else set())
    return kinds, kinds


def differences(truth, oracle, after):
    """Once nothing is hidden or held, the store agrees with the oracle."""
    world = truth.world()
    right = {user.key: oracle.access(world, user.key) for user in truth.users()}
    return {
        key: f"has {in_words(after.get(key, NOTHING))}; the truth gives {in_words(right.get(key, NOTHING))}"
        for key in changed(after, right)
    }
