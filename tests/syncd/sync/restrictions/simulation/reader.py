"""What a careful reader could know, from what each sync was able to see. It never looks at syncd's state.

Suppose that `employeeType` is hidden while Cora, a contractor, shows it. Her value stays in `known`. She
is a witness that the attribute is hidden, so neither she nor a contractor who joins later is excused. Had
nobody shown it, the joiner's value would be in `excused`, as a case that the manual lists as undetectable.
"""

from collections import defaultdict

from tests.syncd.sync.restrictions.simulation.oracle import PRIVILEGED, condition_of, matches, restricts
from tests.syncd.sync.restrictions.simulation.rules import CONFLICT
from tests.syncd.sync.restrictions.simulation.truth import ACCOUNT_STATE, DN, MEMBER

NEVER_SEEN = "(a) never seen"
LIKE_AN_EDIT = "(b) taken for an edit"
WAS_EMPTY = "(c) a named group that was empty"  # this one excuses no promotion
LIKE_A_DELETION = "(c) a pattern's group that was empty or temporary"
ACCEPTED = "(d) accepted by an approval"
MISSED_BY_A_DELTA = "(e) missed by a delta"


class Reader:
    def __init__(self):
        self.known = {}  # a world: each fact as it was last read
        self.hidden = set()  # the facts that were hidden at the last sync
        self.noticed = set()  # those of them that a read has surely missed
        self.behind = {}  # the facts with which deltas may not have caught up, and the values that they had
        self.excused = {}  # a fact, or a pair of a group and a member with an old DN: its undetectable case
        self.accepted_for = defaultdict(set)  # the same: the users for whom an approval accepted its loss
        self.unconfirmed = defaultdict(set)  # values that really went, in a way that looks like hiding
        self.old_dns = set()
        self._resolved = set()  # pairs of a group and a member that were once read with the right DN
        self._edits, self._stamps = {}, {}
        self._watched = set()
        self._approvals = {}

    def observe(self, truth, oracle, sources, full):
        """Take in what a sync of these sources could see."""
        entries = [entry for entry in truth.entries.values() if entry.source.name in sources]
        earlier, stamps, noticed = dict(self.known), dict(self._stamps), set(self.noticed)
        self._forget_deleted(truth)
        for entry in entries:
            self._read(truth, entry, full)
        hidden = [(e, name) for e in entries for name in e.attributes[1:] if (e.key, name) in self.hidden]
        newly = {fact: value for fact, value in earlier.items() if value is not None and fact not in noticed}
        for entry, attribute in hidden:
            fact = (entry.key, attribute)
            if fact in newly and _looks_edited(truth, oracle, entry, attribute, newly, stamps, self.excused):
                self.excused.setdefault(fact, LIKE_AN_EDIT)
        watched_before, self._watched = self._watched, self._restricting(oracle.rules)
        watched = watched_before & self._watched
        for entry, attribute in hidden:
            if entry.is_group:
                case = self._case_of_list(truth, oracle.rules, entry, watched, newly)
            else:
                case = self._case_of_value(truth, entry, attribute, watched)
            if case and self.excused.get((entry.key, attribute)) in (None, WAS_EMPTY):
                self.excused[entry.key, attribute] = case
        self._follow_old_dns(truth, watched)

    def accept(self, run, users=None):
        """Take in an approval of what has vanished, for these users or for everyone."""
        doubts = self.hidden | self.old_dns | set(self.behind)
        cases, pairs = {}, set()
        for fact in doubts:
            if users is None or fact[0] in users:
                cases[fact] = self.excused.get(fact)
                self.excused[fact] = ACCEPTED
            else:
                pairs |= {(fact, user) for user in users - self.accepted_for[fact]}
                self.accepted_for[fact] |= users
        self._approvals[run] = cases, pairs

    def undo(self, run):
        """Take back what a run accepted, if it was an approval."""
        cases, pairs = self._approvals.pop(run, ({}, ()))
        for fact, case in cases.items():
            if self.excused.get(fact) == ACCEPTED:
                del self.excused[fact]
                if case:
                    self.excused[fact] = case
        for fact, user in pairs:
            self.accepted_for[fact].discard(user)

    def case(self, fact, user):
        """Return the undetectable case that lets a fact look absent for a user, or None."""
        return ACCEPTED if user in self.accepted_for.get(fact, ()) else self.excused.get(fact)

    def is_watched(self, fact):
        key, attribute = fact
        return (key if attribute == MEMBER else attribute) in self._watched

    def _forget_deleted(self, truth):
        for fact in [fact for fact in self.known if fact[0] not in truth.entries]:
            is_group = (fact[0], MEMBER) in self.known or (fact[0], MEMBER) in self.unconfirmed
            value = self.known.pop(fact)
            if is_group:
                self.unconfirmed[fact].add(value)
        for facts in (self.hidden, self.noticed):
            facts -= {fact for fact in facts if fact[0] not in truth.entries}
        self.behind = {fact: values for fact, values in self.behind.items() if fact[0] in truth.entries}

    def _read(self, truth, entry, full):
        in_sight, source = truth.in_sight(entry), entry.source
        is_new, edited = entry.key not in self._edits, self._edits.get(entry.key) != entry.edits
        self._edits[entry.key] = entry.edits
        fetched = full or source.always_read_whole or is_new or (edited if in_sight else source.always_swept)
        if fetched:
            self._stamps[entry.key] = (entry.edits, entry.mendings)
        for attribute in entry.attributes:
            fact, shown = (entry.key, attribute), truth.shows(entry, attribute)
            if fetched:
                may_have_been_read = self.behind.pop(fact, ())
                if not shown and attribute == MEMBER:  # so any of those lists may be the remembered one
                    self.unconfirmed[fact].update(may_have_been_read)
            elif fact in self.behind or shown == (fact in self.hidden):
                values = self.behind.setdefault(fact, {self.known.get(fact)})
                if shown:
                    values.add(entry.value(attribute))
            if shown:
                self.hidden.discard(fact)
                if fact not in self.behind:
                    self._see(truth, entry, attribute)
                continue
            self.hidden.add(fact)
            if fetched:
                self.noticed.add(fact)
            if not in_sight and not entry.is_group:
                self.known.pop(fact, None)  # a user who is out of sight is a leaver

    def _see(self, truth, entry, attribute):
        fact, value = (entry.key, attribute), entry.value(attribute)
        old = self.known.get(fact)
        if old is not None and value is None and attribute not in entry.source.confirms:
            self.unconfirmed[fact].add(old)
        elif attribute == MEMBER and old:
            deleted_groups = {
                key for key in old if key not in truth.entries and (key, DN) in self.unconfirmed
            }
            if deleted_groups:
                self.unconfirmed[fact].add(frozenset(deleted_groups))
        elif attribute == DN and entry.is_group and old not in (None, value):
            self.unconfirmed[fact].add(old)
        elif attribute != MEMBER and value is not None and not entry.is_group:
            self.unconfirmed.pop(fact, None)
        self.known[fact] = value
        self.noticed.discard(fact)
        self.excused.pop(fact, None)
        self.accepted_for.pop(fact, None)

    def _restricting(self, rules):
        """Return the attributes, and the keys of the groups, whose loss could give somebody access."""
        found = set(ACCOUNT_STATE)
        for rule in rules:
            kind, argument, negated = condition_of(rule)
            # A higher rank can admit the second group of a conflict, and so take away the first.
            causes_conflict = "rank" in rule or CONFLICT & set(rule.get("grant", ()))
            if restricts(rule) == negated and not causes_conflict:
                continue
            if kind == "attribute":
                found |= set(argument)
            elif kind == "member_of":
                found |= self._within(self._matching(argument))
        return found

    def _matching(self, wanted):
        groups = [key for key, name in self.known if name == MEMBER]
        return {key for key in groups if matches(wanted, self.known.get((key, DN), ""))}

    def _within(self, groups):
        """Return these groups, and every group and user that is known to be in them."""
        found, waiting = set(groups), list(groups)
        while waiting:
            group = waiting.pop()
            if (group, MEMBER) not in self.excused:
                members = {m for m in self.known.get((group, MEMBER)) or () if (group, m) not in self.excused}
                waiting += members - found
                found |= members
        return found

    def _case_of_value(self, truth, user, attribute, watched):
        if not truth.in_sight(user):
            return None
        if attribute not in watched:
            return NEVER_SEEN
        hidings = [each for each in truth.hidings if each.attribute == attribute and each.covers(user)]
        neighbours = [other for other in truth.users() if any(each.covers(other) for each in hidings)]
        facts = [(other.key, attribute) for other in neighbours]
        cases = {self.excused.get(fact) for fact in facts if self.known.get(fact) is not None}
        if None in cases:
            return None
        return min(cases, default=NEVER_SEEN)

    def _case_of_list(self, truth, rules, group, watched, newly):
        fact = (group.key, MEMBER)
        if group.key not in watched or fact not in self.known:
            return NEVER_SEEN
        inside = {user.key for user in truth.users() if truth.in_sight(user)} & self._within({group.key})
        if inside and inside <= self.accepted_for.get(fact, set()):
            return ACCEPTED
        if truth.in_sight(group):
            return None if inside else NEVER_SEEN
        named, temporary = set(), set()
        for rule in rules:
            kind, argument, _ = condition_of(rule)
            if kind == "member_of" and rule.get("temporary_groups"):
                temporary |= self._matching(argument)
            elif kind == "member_of" and isinstance(argument, list):
                named |= self._within(self._matching(argument))
        if not inside:
            return WAS_EMPTY if group.key in named else LIKE_A_DELETION
        if group.key in temporary and (group.key, DN) in newly:
            peers = [truth.entries[key] for key in temporary if (key, DN) in newly]
            peers = [peer for peer in peers if peer.source == group.source]
            if len(peers) == 1 or any(truth.in_sight(peer) for peer in peers):
                return LIKE_A_DELETION
        return None

    def _follow_old_dns(self, truth, watched):
        self.old_dns = truth.old_dns()
        listed = set()
        for group in truth.groups():
            is_read = (group.key, MEMBER) not in self.hidden and (group.key, MEMBER) not in self.behind
            for member in truth.members(group):
                pair = (group.key, member.key)
                listed.add(pair)
                if not truth.in_sight(member):
                    self._resolved.discard(pair)
                if pair in self.old_dns:
                    if pair not in self._resolved or group.key not in watched:
                        self.excused.setdefault(pair, NEVER_SEEN)
                elif is_read:
                    self.excused.pop(pair, None)
                    self.accepted_for.pop(pair, None)
                    if (member.key, DN) not in self.hidden and (member.key, DN) not in self.behind:
                        self._resolved.add(pair)
        self._resolved &= listed


def _looks_edited(truth, oracle, entry, attribute, newly, stamps, excused):
    """Say whether the loss of a value or a whole list, which a read has just shown, passes for an edit."""
    source = entry.source
    if attribute in source.confirms or not truth.in_sight(entry):
        return False
    # Active Directory keeps an entry's access list in the entry, so hiding moves the stamp.
    stamp_stands = stamps.get(entry.key) == (entry.edits, entry.mendings) and not source.active_directory
    if source.stamps and stamp_stands:
        return False
    peers = [e for e in truth.entries.values() if e.source == source and attribute in e.attributes]
    peers = [peer for peer in peers if truth.in_sight(peer)]
    in_the_ou = [p for p in peers if p.ou == entry.ou and newly.get((p.key, DN), "").endswith(_parent(p))]
    for place, holders in ((peers, peers), ([p for p in peers if p.ou == entry.ou], in_the_ou)):
        any_shows = any(truth.shows(e, attribute) and e.value(attribute) is not None for e in place)
        if not any_shows and entry in holders and sum((e.key, attribute) in newly for e in holders) >= 2:
            return False
    return not _would_promote(truth, oracle, (entry.key, attribute), newly, excused)


def _parent(entry):
    return entry.dn.partition(",")[2]


def _would_promote(truth, oracle, fact, newly, excused):
    """Say whether losing a fact promotes somebody, both as the directory appears and as it is."""
    whole = truth.world()
    believed = {each: value for each, value in whole.items() if each not in excused}
    seen = {
        (key, name): value for (key, name), value in whole.items() if truth.shows(truth.entries[key], name)
    }
    old_dns = truth.old_dns()

    def promotes(world, user):
        with_it = oracle.access(world | {fact: newly[fact]}, user.key)
        return (oracle.access(world | {fact: None}, user.key, old_dns) - with_it) & PRIVILEGED

    return any(promotes(seen, user) and promotes(believed, user) for user in truth.users())
