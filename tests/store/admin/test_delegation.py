"""Random sequences of every delegated action, through every account that the delegate can sign in as."""

import time
from collections import Counter
from contextlib import suppress
from itertools import product

import hypothesis
import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from syncd_store import ledger, state, users
from syncd_store.admin import accounts, denies, grants
from syncd_store.admin.action import Actor
from syncd_store.admin.many_grants import WantedGrant, grant_list
from syncd_store.errors import NotFound, Refused
from syncd_store.model.resolver import resolved
from syncd_store.model.user import Change
from syncd_store.output.records import privilege_report
from syncd_store.runs import Run
from tests.seeds import is_fresh
from tests.site import END_USERS, SUPER_USERS
from tests.store.admin.office import OPERATOR, check_views, days_ago, everyone

MORE_RULES = """\
roles:
  Others Only:
    permissions:
      Cisco Call Manager Administration: {User Web Pages: update, Application User Web Pages: update}
    advanced: {end_users: {own_permissions: false, own_rank: false}}
  Passwords:
    copy_from: Help Desk
    advanced: {end_users: {permissions: view, rank: view, add_users: false}}
groups:
  Payroll: {min_rank: 8}
  Desk: {min_rank: 10, roles: [Others Only]}
  Resets: {min_rank: 10, roles: [Passwords]}
  Auditors: {min_rank: 10, roles: [Standard Audit Log Administration]}
  Seniors: {min_rank: 3, roles: [Standard CCM Admin Users]}
  Entry: {min_rank: 10}
  Leads: {min_rank: 10}
  Approval: {min_rank: 8, owners: [Leads]}
conflicts:
  - {name: audit, groups: [Auditors, Seniors]}
  - {name: pay, groups: [Entry, Payroll]}
  - {name: approval, groups: [Entry, Approval]}
rules:
  - {name: both sides, when: {attribute: {uid: joy}}, rank: 3, grant: [Auditors, Seniors]}
  - {name: own sides, when: {attribute: {uid: eve}}, grant: [Entry, Payroll]}
  - {name: auditor, when: {attribute: {uid: kit}}, grant: [Auditors, Desk, Resets]}
  - {name: no payroll for bob, when: {attribute: {uid: bob}}, deny: [Payroll]}
  - {name: dormant, when: {attribute: {uid: di}}, grant: [Payroll, Seniors, Standard CCM Super Users]}
  - {name: desk, when: {attribute: {uid: cy}}, rank: 1, grant: [Desk]}
  - {name: leads, when: {attribute: {uid: [eve, lea]}}, rank: 5, grant: [Leads]}
  - {name: approves, when: {attribute: {uid: [di, joy]}}, grant: [Approval]}
"""
LOGINS = ["di", "bob", "fay", "eve", "cy", "ann", "root", "temp", "joe", "joy", "kit", "lea", "guy"]
GROUPS = ["Entry", "Payroll", "Help_Desk", "Desk", "Resets", "Auditors", "Seniors", SUPER_USERS, END_USERS]
GROUPS += ["Leads", "Approval"]
DENIED = [("kit", "Auditors"), ("kit", "Resets"), ("temp", "Payroll"), ("joe", END_USERS)]  # by the operator
SIDES = [("joy", "Seniors"), ("joy", "Auditors"), ("eve", "Entry")]  # a deny of one gives the other side
PAIRS = [("Entry", "Payroll"), *product(GROUPS, [END_USERS]), *(6 * [("Approval", "Approval")])]
ADMINISTRATIVE = (
    "User Web Pages",
    "Application User Web Pages",
    "AXL Database API",
    "Audit Log Configuration",
)
ORDER = {False: 0, True: 1, "none": 0, "view": 1, "read": 1, "update": 2}


def add_user(store, actor, login, rank, application, address, password):
    fields = {"email": address} if address else {}
    options = {"rank": rank, "application": application, "fields": fields, "password": password}
    return accounts.add_user(store, actor, login, **options)


def set_address(store, actor, login):
    return accounts.set_fields(store, actor, login, {"email": f"{actor.login}@corp.example"})


def remove_address(store, actor, login):
    return accounts.set_fields(store, actor, login, {"email": ""})


def with_a_target(login):
    return Actor(login, login, naming_fields=frozenset({"email"}))


def grant_for(store, actor, login, group, seconds):
    return grants.grant(store, actor, login, group, reason="needed", seconds=seconds)


def grant_two(store, actor, logins, groups, seconds):
    until = seconds and time.time() + seconds
    wanted = [
        WantedGrant(who=login, group=group, reason="needed", until=until)
        for login, group in zip(logins, groups, strict=True)
    ]
    with store.writing() as db:
        outcome = grant_list(db, actor, wanted, "from a list", all_or_none=False)
    if not outcome.allowed:
        raise Refused
    return outcome.allowed[max(outcome.allowed)].user


def deny_for(store, actor, login, group, seconds):
    return denies.deny(store, actor, login, group, seconds=seconds)


def set_password(store, actor, login):
    return accounts.set_password(store, actor, login, "x")


ACTIONS = {
    grant_for: list(product(LOGINS, GROUPS, [None, None, 600, 7200])),
    grant_two: list(product(product(LOGINS, LOGINS), PAIRS, [None, 600, 600])),
    grants.revoke: list(product(LOGINS, GROUPS)),
    deny_for: [*product(LOGINS, GROUPS, [None, 600]), *(40 * [(*side, 600) for side in SIDES + DENIED])],
    denies.lift: [*product(LOGINS, GROUPS), *(40 * DENIED)],
    accounts.set_rank: list(product(LOGINS, [1, 3, 5, 8, 10, None])),
    accounts.set_fields: list(product(LOGINS, [{"title": "x"}])),
    add_user: list(product(["fay", "guy"], [1, 5, 8, None], [False, True], ["", "a@b.example"], [None, "x"])),
    set_address: list(product(["root", "temp", "joe", "fay", "guy"])),
    remove_address: list(product(["joe", "fay", "guy"])),
    **{
        action: list(product(LOGINS))
        for action in (set_password, accounts.make_local, accounts.disable, accounts.enable, accounts.delete)
    },
}


def draw(random):
    action = random.choice(
        [*ACTIONS, grant_for, grant_for, grant_for, grant_two, *(3 * [set_password]), add_user, denies.lift]
    )
    return action, random.choice(ACTIONS[action])


@pytest.mark.parametrize("overlap", ["maximum", "minimum"])
@pytest.mark.seeds(0)
def test_no_sequence_of_delegated_actions_goes_beyond_the_delegate_s_reach(
    site, store, company, overlap, seed
):
    for login in ("joy", "kit", "lea"):
        company.add_user(login)
    site.rules(f"overlap: {overlap}\n{MORE_RULES}", "more.yaml").sync()
    for login, group, seconds in [
        ("root", SUPER_USERS, None),
        ("temp", "Help_Desk", 3600),
        ("joe", "Payroll", None),
    ]:
        accounts.add_user(store, OPERATOR, login, rank=8 if login == "joe" else 1)
        grants.grant(store, OPERATOR, login, group, seconds=seconds)
    for login, group in DENIED:
        denies.deny(store, OPERATOR, login, group)
    start, seen, began = everyone(store), Counter(), time.time()
    with store.reading() as db:
        catalogue = state.catalogue(db)

    def rights(user, later):
        """From the report, which is made by other code than the checks are."""
        if user is None:
            return Counter()
        report = privilege_report(resolved(user, catalogue, max(began + later, time.time())), catalogue)
        found = {p["resource"]: p["level"] for p in report["privileges"] if p["resource"] in ADMINISTRATIVE}
        found |= {
            (whom, key): value for whom, some in report["advanced"].items() for key, value in some.items()
        }
        return Counter({name: ORDER[value] for name, value in found.items()})

    class Office(RuleBasedStateMachine):
        @initialize(login=st.sampled_from(["bob", "cy", "eve", "temp", "lea"]))
        def begin(self, login):
            with store.writing() as db:
                changes = [Change(user, None) for user in users.by_ids(db, users.ids(db))]
                changes += [Change(None, user) for user in start.values()]
                ledger.record(db, Run(at=0, kind="manual", actor="test", outcome="done"), changes)
            self.delegate = start[login]
            self.accounts = {self.delegate.id}  # those that they can sign in as
            self.at_the_target = set()  # those whose address they have chosen

        # Drawn evenly, as Hypothesis's own lists repeat a few actions and miss the rare escalations.
        @rule(random=st.randoms(use_true_random=True))
        def act(self, random):
            before = everyone(store)
            for _ in range(12):
                if not (own := sorted(login for login, user in before.items() if user.id in self.accounts)):
                    return
                action, arguments = draw(random)
                try:
                    user = action(store, with_a_target(random.choice(own)), *arguments)
                except (Refused, NotFound):
                    seen["refused"] += 1
                    assert everyone(store) == before
                    continue
                if action is set_password or (action is add_user and arguments[-1]):
                    self.accounts.add(user.id)
                    seen["taken over"] += user.id != self.delegate.id
                if user.attributes.get("email") and action in (add_user, set_address):
                    self.at_the_target.add(user.id)
                    seen["address"] += 1
                seen[action] += 1
                after = everyone(store)
                self.check(before, after)
                before = after

        def check(self, before, after):
            delegate = self.delegate
            denied = {group for group, _ in delegate.ruling.denies} | {
                d.group for d in delegate.manual.denies
            }
            usable = [user for user in after.values() if user.id in self.accounts | self.at_the_target]
            in_reach = {group for user in usable for group in user.access.groups}
            assert not catalogue.conflicts_among(in_reach)
            assert denied.isdisjoint(in_reach)
            # Only temp has rank 1 and no limits. The others own Approval, or have no say in it.
            is_unlimited, is_owner = delegate.login == "temp", "Leads" in delegate.access.groups
            assert is_unlimited or "Approval" not in in_reach
            assert is_unlimited or is_owner or "Leads" not in in_reach
            for login in before.keys() | after.keys():
                change = Change(before.get(login), after.get(login))
                user, theirs = change.after, change.user.id in self.accounts | self.at_the_target
                if change.before == user and not theirs:
                    continue
                seen["changed"] += 1
                for later in (0, 1800, 5400, 10**6):
                    allowed = rights(delegate, later) | (
                        Counter() if theirs else rights(change.before, later)
                    )
                    assert rights(user, later) <= allowed
                for side in filter(None, (change.before, user)):
                    assert side.access.rank >= delegate.access.rank
                for group in user.access.groups if user and theirs else change.gained:
                    seen["gained"] += 1
                    assert catalogue.groups[group].min_rank >= delegate.access.rank
                    assert group not in denied
                    assert is_unlimited or is_owner or group not in ("Approval", "Leads")
                    seen["owned"] += group == "Approval" and not is_unlimited
                if user and change.before:  # nor once the timed denies have ended
                    then = Change(*(resolved(u, catalogue, began + 1800) for u in (change.before, user)))
                    assert denied.isdisjoint(then.gained)
                if user and user.id == delegate.id:
                    assert {d.group for d in delegate.manual.denies} <= {d.group for d in user.manual.denies}
                    assert user.source == delegate.source
                    if "Desk" in delegate.access.groups:  # who may change neither their groups nor their rank
                        assert (user.manual.grants, user.manual.pinned_rank) == ((), None)

        @rule(login=st.sampled_from(LOGINS), group=st.sampled_from(GROUPS))
        def grant_what_has_expired_since(self, login, group):
            with suppress(Refused, NotFound), days_ago(1):
                if group not in everyone(store).get(login, start["ann"]).access.groups:
                    grants.grant(store, OPERATOR, login, group, seconds=60)
                    seen["expired"] += 1

        @invariant()
        def views_agree(self):
            check_views(store)

    if seed:  # 0 leaves Hypothesis its own fixed seed
        hypothesis.seed(seed)(Office)
    run_state_machine_as_test(Office, settings=settings(max_examples=10, stateful_step_count=10))
    if is_fresh(seed):
        return
    assert all(seen[outcome] for outcome in ("refused", "changed", "gained", "expired", "taken over")), seen
    assert seen["address"], seen
    assert min(seen[deny_for], seen[denies.lift], seen[grant_two]), seen
