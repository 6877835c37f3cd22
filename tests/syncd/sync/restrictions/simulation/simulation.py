"""One seeded life: it runs syncd's commands, and checks the invariants after each of them."""

import copy
import time
from collections import Counter

from tests.syncd.sync.restrictions.simulation import invariants
from tests.syncd.sync.restrictions.simulation.installation import access_by_key, copy_of, users_by_key
from tests.syncd.sync.restrictions.simulation.oracle import NOTHING, ByHand, Oracle, condition_of, matches
from tests.syncd.sync.restrictions.simulation.reader import Reader
from tests.syncd.sync.restrictions.simulation.rules import company_rules, rule_file
from tests.syncd.sync.restrictions.simulation.truth import Truth


class Simulation:
    def __init__(self, random, site, directories, clock):
        self.random, self.site, self.directories, self.clock = random, site, directories, clock
        self.truth = Truth([directory.source for directory in directories])
        self.reader = Reader()
        self.rules, self.wiki_is_renamed = company_rules(self.truth.sources), False
        self.by_hand = {}
        self.users, self.access = {}, {}  # in the store, after the last command
        self.holds, self.paused = {}, set()
        self.is_synced = False  # whether the store has had the chance to catch up with the truth
        self.backup = None
        self.before_runs = {}  # the access and the edits by hand before each run that `undo` may reverse
        self.excuses, self.met = Counter(), Counter()
        self.story, self._outputs = [], []
        self._before_step, self._last_active, self._sources = {}, {}, {}
        self._synced_rules, self._tried_holds = None, set()
        for directory in directories:
            site.source(directory, directory.source.name)

    @property
    def oracle(self):
        return Oracle(list(self.rules.values()), self.by_hand, self.truth.hour)

    def begin_step(self, title):
        self.story.append(f"{title}:")
        self._before_step, self._outputs = self.access, []

    def tell(self, words):
        self.story.append(f"  {words}")

    def report(self):
        """Return all that is needed to understand a failure."""
        parts = [self._rule_file(), f"guard: {self.site.settings.get('guard')}", "\n".join(self.story)]
        return "\n\n".join([*parts, "The commands of the last step:", *self._outputs])

    def run(self, *arguments, codes=(0,)):
        outcome = self.site.run(*arguments, "--json", code=None)
        words = " ".join(map(str, arguments))
        self._outputs.append(
            f"$ syncd {words}\n{' '.join(outcome.out.split())}\n{outcome.err}exit {outcome.code}"
        )
        assert outcome.code in codes, f"`{words}` exits {outcome.code}: {outcome.err}"
        return outcome

    def look(self):
        """Read the store, and return the access that it had before."""
        before, self.users = self.access, users_by_key(self.site)
        self.access = access_by_key(self.users)
        for key, user in self.users.items():
            self._sources[key] = user["source"]
            if before.get(key) or self.access[key]:
                self._last_active[key] = self.truth.hour
            if key not in before:
                self._inherit(key)
        return before

    def play(self):
        has_time_passed, self.clock.hour = self.clock.hour != self.truth.hour, self.truth.hour
        for directory in self.directories:
            directory.play(self.truth)
        # A server's clock does not jump. Its second must end too, if syncd finds changes by timestamp.
        if has_time_passed and any(source.always_swept for source in self.truth.sources):
            time.sleep(1.02 - time.time() % 1)
        self.site.rules(self._rule_file())

    def sync(self, full=False):
        self.play()
        arguments = ["sync", "--full"] if full else ["sync"]
        may_be_refused = self._synced_rules != self.rules
        outcome = self.run(*arguments, codes=(0, 2, 3) if may_be_refused else (0, 3))
        if outcome.code == 2:
            self._drop_rules_on_what_is_missing()
            outcome = self.run(*arguments, codes=(0, 3))
        answer = outcome.json
        self.note_holds(answer["held"])
        self.tell(f"`{' '.join(arguments)}` exits {outcome.code}{self._holds_in_words()}")
        self.note_run(answer["run"])
        read = {source.name for source in self.truth.sources} - self.paused
        if read:
            self._synced_rules = copy.deepcopy(self.rules)
        self.is_synced = not self.paused
        before = self.look()
        self.reader.observe(self.truth, self.oracle, read, full)
        self.check_gains(before)
        self._check_losses(read)
        self._check_that_holds_matter()
        return before

    def note_holds(self, held):
        self.holds = {hold["source"]: hold for hold in held}
        self.met["holds"] += bool(held)

    def note_run(self, run):
        if run:
            self.before_runs[run] = self.access, copy.deepcopy(self.by_hand)

    def note_rollback(self):
        """After an undo or a restore, the store has not seen today's directory, nor perhaps today's rules."""
        self.is_synced, self._synced_rules = False, None
        self._last_active = dict.fromkeys(self._last_active, self.truth.hour)

    def held_kinds(self):
        """Return, for each user, the kinds of change that a threshold holds in their source."""
        kinds = {source: set(hold["kinds"]) - {"vanished"} for source, hold in self.holds.items()}
        return {key: kinds.get(source, set()) for key, source in self._sources.items()}

    def anything_vanished(self):
        return any(hold["vanished"] for hold in self.holds.values())

    def counted_returners(self):
        """Return the users whose activation the guard must count: once active, but not within its window."""
        return {key for key, hour in self._last_active.items() if hour != self.truth.hour}

    def check_gains(self, *earlier):
        states = (self._before_step, *earlier)
        had = {key: NOTHING.union(*(state.get(key, NOTHING) for state in states)) for key in self.access}
        wrong = invariants.wrong_gains(self.truth, self.oracle, self.reader, had, self.access, self.excuses)
        self.require("Invariant 1", wrong)

    def require(self, invariant, wrong):
        names = {key: user["login"] for key, user in self.users.items()}
        names |= {user.key: str(user) for user in self.truth.users()}
        assert not wrong, f"{invariant}: " + "; ".join(f"{names.get(k, k)} {wrong[k]}" for k in sorted(wrong))

    def _check_losses(self, read):
        kinds = {key: kinds for key, kinds in self.held_kinds().items() if self._sources[key] in read}
        wrong = invariants.missed_losses(
            self.oracle, self.reader, self.access, kinds, self.anything_vanished()
        )
        self.require("Invariant 2", wrong)

    def _check_that_holds_matter(self):
        """Approve each new hold in a copy of the store. On PostgreSQL, only the operator's approvals tell."""
        holds = tuple(hold["fingerprint"] for hold in self.holds.values())
        if not holds or holds in self._tried_holds or self.paused or not self.site.url.startswith("sqlite"):
            return
        self._tried_holds.add(holds)
        # A threshold may hold a loss that rests on something vanished. Approving both then cancels out.
        ways = [[], ["--kind", "loss"]] if any("loss" in h["kinds"] for h in self.holds.values()) else [[]]
        for way in ways:
            trial = copy_of(self.site, self.site.folder.parent / "trial")
            trial.run("approve", "--yes", "--offline", *way)
            if invariants.changed(self.access, access_by_key(users_by_key(trial))):
                return
        raise AssertionError("Invariant 3: approving what is held would change nobody's access")

    def _inherit(self, key):
        """A disabling or a deny by hand passes to the next holder of the login."""
        old = self.truth.predecessors.get(key)
        while old and old not in self.users:
            old = self.truth.predecessors.get(old)
        if old in self.by_hand:
            self.by_hand[key] = ByHand(
                denies=set(self.by_hand[old].denies), disabled=self.by_hand[old].disabled
            )

    def _drop_rules_on_what_is_missing(self):
        """syncd refuses a new restriction that names something which it cannot find."""
        dns = [group.dn for group in self.truth.groups() if self.truth.in_sight(group)]
        hidden_ous = {f"ou={h.ou},{h.source.base}" for h in self.truth.hidings if not h.attribute}
        for name, rule in list(self.rules.items()):
            kind, argument, _ = condition_of(rule)
            if kind == "member_of":
                wanted = [argument] if isinstance(argument, dict) else [[each] for each in argument]
                is_missing = not all(any(matches(each, dn) for dn in dns) for each in wanted)
            else:
                is_missing = kind == "under" and hidden_ous & set(argument)
            if is_missing:
                self.tell(f"the sync is refused, so the rule '{rule['name']}' is taken out")
                del self.rules[name]
        self.site.rules(self._rule_file())

    def _rule_file(self):
        return rule_file(self.rules.values(), self.wiki_is_renamed)

    def _holds_in_words(self):
        held = [
            f"{source}: {', '.join([*hold['kinds'], *(each['name'] for each in hold['vanished'])])}"
            for source, hold in self.holds.items()
        ]
        return f", and holds {'; '.join(held)}" if held else ""
