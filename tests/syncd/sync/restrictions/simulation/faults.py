"""Events that hide something from syncd's account, or drop it from an export, and that bring it back."""

from tests.syncd.sync.restrictions.simulation.truth import (
    GROUP_OUS,
    LOCK,
    MEMBER,
    START,
    TYPE,
    USER_OUS,
    VALUES,
    Hiding,
)


def _in_words(sim, hiding):
    place = f"all of {hiding.source.name}"
    if hiding.ou:
        place = f"ou={hiding.ou} of {hiding.source.name}"
    elif hiding.key:
        place = str(sim.truth.entries[hiding.key])
    return f"{hiding.attribute} in {place}" if hiding.attribute else place


def _hide(sim, hiding):
    if hiding in sim.truth.hidings:
        return None
    sim.truth.hidings.append(hiding)
    words = f"HIDDEN: {_in_words(sim, hiding)}"
    if hiding.attribute and sim.random.random() < 0.4:
        # Stamps that move on the same night make the loss look like an edit.
        entries = [
            e for e in sim.truth.entries.values() if hiding.covers(e) and hiding.attribute in e.attributes
        ]
        for entry in entries:
            sim.truth.rewrite(entry)
        words += ", and a script rewrites those entries"
    return words


def attribute_is_hidden(sim):
    user, attribute = sim.random.choice(sim.truth.users()), sim.random.choice([*VALUES, TYPE, TYPE, LOCK])
    if attribute == START and user.source.active_directory:
        return None
    place = sim.random.choice([{}, {}, {"ou": user.ou}, {"key": user.key}])
    return _hide(sim, Hiding(user.source, attribute, **place))


def list_is_hidden(sim):
    group = sim.random.choice(sim.truth.groups())
    place = sim.random.choice([{}, {"ou": group.ou}, *[{"key": group.key}] * 4])
    return _hide(sim, Hiding(group.source, MEMBER, **place))


def group_is_hidden(sim):
    group = sim.random.choice(sim.truth.groups())
    return _hide(sim, Hiding(group.source, key=group.key))


def ou_is_hidden(sim):
    source, ou = sim.random.choice(sim.truth.sources), sim.random.choice([*USER_OUS, *GROUP_OUS])
    return _hide(sim, Hiding(source, ou=ou))


def fault_is_mended(sim):
    if not sim.truth.hidings:
        return None
    hiding = sim.random.choice(sim.truth.hidings)
    sim.truth.hidings.remove(hiding)
    return f"SHOWN AGAIN: {_in_words(sim, hiding)}"


WEIGHTS = {attribute_is_hidden: 8, list_is_hidden: 4, group_is_hidden: 4, ou_is_hidden: 2, fault_is_mended: 7}
