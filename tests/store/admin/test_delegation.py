"""Random sequences of delegated actions, among the operator's edits and expiries."""

from collections import Counter
from contextlib import suppress
from itertools import product

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from syncd_store import ledger, state, users
from syncd_store.admin import accounts, grants
from syncd_store.errors import NotFound, Refused
from syncd_store.model.user import Change
from syncd_store.runs import Run
from tests.site import END_USERS, SUPER_USERS
from tests.store.admin.office import OPERATOR, acting, check_views, days_ago, everyone

MORE_RULES = """\
groups:
  Payroll: {min_rank: 8, roles: [Help Desk]}
  Seniors: {min_rank: 3, roles: [Standard CCM Admin Users]}
rules:
  - {name: no payroll for bob, when: {attribute: {uid: bob}}, deny: [Payroll]}
  - {name: dormant, when: {attribute: {uid: di}}, grant: [Payroll, Seniors]}
"""
LOGINS = ["di", "bob", "fay", "eve", "cy", "ann"]
GROUPS = ["Payroll", "Help_Desk", "Seniors", SUPER_USERS, END_USERS]


def add_user(store, actor, login, rank):
    return accounts.add_user(store, actor, login, rank=rank)


ACTIONS = [
    *product([grants.grant, grants.revoke], LOGINS, GROUPS),
    *product([accounts.set_rank], LOGINS, [1, 3, 5, 8, 10, None]),
    *product([accounts.make_local, accounts.disable, accounts.enable, accounts.delete], LOGINS),
    *product([add_user], ["fay", "di"], [1, 5, 10, None]),
]


def test_no_sequence_of_delegated_actions_goes_beyond_the_actors_reach(site, store):
    site.rules(MORE_RULES, "more.yaml").sync()
    start, seen = everyone(store), Counter()
    with store.reading() as db:
        groups = state.catalogue(db).groups

    class Office(RuleBasedStateMachine):
        def __init__(self):
            super().__init__()
            with store.writing() as db:
                changes = [Change(user, None) for user in users.by_ids(db, users.ids(db))]
                changes += [Change(None, user) for user in start.values()]
                ledger.record(db, Run(at=0, kind="manual", actor="test", outcome="done"), changes)
            # Remembered from the start, so that shedding a deny first does not widen the reach.
            self.denied = {start["bob"].id: {"Payroll"}, start["cy"].id: {SUPER_USERS}}

        # Drawn evenly, as Hypothesis's own lists repeat a few actions and miss the rare escalations.
        @rule(login=st.sampled_from(["bob", "bob", "eve", *LOGINS]), random=st.randoms(use_true_random=True))
        def delegate(self, login, random):
            before = everyone(store)
            for action, *arguments in random.sample(ACTIONS, 10):
                try:
                    action(store, acting(login), *arguments)
                except (Refused, NotFound):
                    seen["refused"] += 1
                    assert everyone(store) == before
                else:
                    after = everyone(store)
                    self.check_reach(before[login], before, after)
                    before = after

        def check_reach(self, actor, before, after):
            assert {"Help_Desk", "Payroll", SUPER_USERS} & set(actor.access.groups)
            for login in before.keys() | after.keys():
                change = Change(before.get(login), after.get(login))
                if change.before != change.after:
                    seen["changed"] += 1
                    for side in filter(None, (change.before, change.after)):
                        assert side.access.rank >= actor.access.rank
                    for group in change.gained:
                        seen["gained"] += 1
                        assert groups[group].min_rank >= actor.access.rank
                        assert group not in self.denied.get(actor.id, ())
                    if change.before and change.before.ruling.denies and change.user.source is None:
                        assert change.user.id != actor.id
                        del self.denied[change.user.id]

        @rule(action=st.sampled_from(ACTIONS))
        def operate(self, action):
            with suppress(Refused, NotFound):
                user = action[0](store, OPERATOR, *action[1:])
                if user.source is None:
                    self.denied.pop(user.id, None)

        @rule(
            login=st.sampled_from(LOGINS),
            group=st.sampled_from(GROUPS),
            seconds=st.sampled_from([60, 2 * 86400]),
        )
        def grant_yesterday(self, login, group, seconds):
            with suppress(Refused, NotFound), days_ago(1):
                grants.grant(store, OPERATOR, login, group, seconds=seconds)
                seen["expired"] += seconds == 60

        @invariant()
        def views_agree(self):
            check_views(store)

    run_state_machine_as_test(Office, settings=settings(max_examples=15, stateful_step_count=15))
    assert all(seen[outcome] for outcome in ("refused", "changed", "gained", "expired")), seen
