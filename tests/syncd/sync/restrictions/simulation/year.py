"""Ordinary life in a company of 250, at the rates of a real one. Day 0 is a Monday."""

from tests.syncd.sync.restrictions.simulation.truth import EXPIRY, LAST_DAY, LOCK, START, TITLE, TYPE, Truth

STAFF, INTERNS, TEAMS = 250, 30, 12
WORKING_DAYS = [day for day in range(52 * 7) if day % 7 < 5]
SHARES = {
    "admins": 0.025,
    "helpdesk": 0.04,
    "pay-entry": 0.05,
    "pay-approval": 0.03,
    "app-chat": 0.1,
    "audited": 0.08,
    "barred": 0.02,
    "no-wiki": 0.02,
}
# How often each thing happens in a year.
TURNOVER, RENAMES, MOVES, NEW_TITLES, CONVERSIONS, GROUP_EDITS, ABSENCES = 38, 6, 20, 30, 6, 150, 8


class Year:
    def __init__(self, random, source):
        self.random, self.source, self.truth = random, source, Truth([source])
        self._staff, self._absent, self._cohorts = [], {}, {}
        teams = [self.truth.add_group(source, f"team-{number}", [], "teams") for number in range(TEAMS)]
        nested = {"barred": teams[:1], "audited": teams[1:2], "app-chat": teams[1:5]}
        for name in SHARES:
            self.truth.add_group(source, name, nested.get(name, []))
        for _ in range(STAFF):
            self._hire()
        for _ in range(4):
            self._begin_project()
        self._cohort_days = random.choice([(63, 168), (21, 140, 245)])

    def live(self, day):
        self.truth.hour = day * 24 + 1
        rates = {
            self._hire: TURNOVER,
            self._leave: TURNOVER,
            self._rename: RENAMES,
            self._move: MOVES,
            self._change_title: NEW_TITLES,
            self._make_staff: CONVERSIONS,
            self._edit_group: GROUP_EDITS,
            self._go_absent: ABSENCES,
        }
        for event, times in rates.items():
            for _ in range(4):  # so that one day can have several
                if self.random.random() < times / len(WORKING_DAYS) / 4:
                    event()
        self._end_absences()
        if day % 7 == 2:
            projects = [group for group in self.truth.groups() if group.name.startswith("deal-")]
            self.truth.delete(projects[0])
            self._begin_project()
        if day % 28 == 24:
            self._run_script()
        if day in self._cohort_days:
            self._take_interns(day)
        for intern in self._cohorts.pop(day, ()):
            self.truth.delete(intern)

    def _hire(self):
        random, truth = self.random, self.truth
        values = {TYPE: "Staff", TITLE: "Manager" if random.random() < 0.12 else "Clerk"}
        ou = random.choice(["people", "people", "branch"])
        if random.random() < 0.12:
            values |= {TYPE: "Contractor", LAST_DAY: truth.hour + 24 * random.randint(90, 720)}
            ou = random.choice([ou, "agency"])
        user = truth.add_user(self.source, f"u{truth.number()}", ou, values)
        self._staff.append(user)
        truth.join(self._some_team(), user)
        for name, share in SHARES.items():
            if random.random() < share:
                truth.join(truth.group(name, self.source), user)

    def _leave(self):
        user = self._staff.pop(self.random.randrange(len(self._staff)))
        self._absent.pop(user.key, None)
        if self.random.random() < 0.5:
            self.truth.delete(user)
        else:
            self.truth.set(user, LOCK, True)
            self.truth.relocate(user, ou="disabled")

    def _rename(self):
        self.truth.relocate(self.random.choice(self._staff), name=f"u{self.truth.number()}")

    def _move(self):
        user = self.random.choice(self._staff)
        self.truth.relocate(user, ou="branch" if user.ou == "people" else "people")
        for team in self.truth.groups_listing(user):
            if team.ou == "teams":
                self.truth.leave(team, user)
        self.truth.join(self._some_team(), user)

    def _change_title(self):
        self.truth.set(
            self.random.choice(self._staff), TITLE, self.random.choice(["Manager", "Analyst", "Clerk"])
        )

    def _make_staff(self):
        user = self.random.choice([user for user in self._staff if user.values[TYPE] == "Contractor"])
        self.truth.set(user, TYPE, "Staff")
        self.truth.set(user, LAST_DAY, None)

    def _edit_group(self):
        (name,) = self.random.choices(list(SHARES), list(SHARES.values()))
        group = self.truth.group(name, self.source)
        users = [member for member in self.truth.members(group) if not member.is_group]
        if users and self.random.random() < 0.5:
            self.truth.leave(group, self.random.choice(users))
        else:
            self.truth.join(group, self.random.choice(self._staff))

    def _go_absent(self):
        user = self.random.choice(self._staff)
        self.truth.set(user, LOCK, True)
        self._absent[user.key] = self.truth.hour + 24 * self.random.randint(14, 120)

    def _end_absences(self):
        for key, until in list(self._absent.items()):
            if until <= self.truth.hour:
                self.truth.set(self.truth.entries[key], LOCK, None)
                del self._absent[key]

    def _begin_project(self):
        members = self.random.sample(self._staff, self.random.randint(3, 6))
        self.truth.add_group(self.source, f"deal-{self.truth.number()}", members)

    def _run_script(self):
        """It rewrites every user, or makes the groups anew from its own records, which differ by one edit."""
        if self.random.random() < 0.5:
            for user in self.truth.users():
                self.truth.rewrite(user)
            return
        for group in self.truth.groups():
            if not group.name.startswith("deal-"):
                self.truth.make_anew(group)
        self._edit_group()

    def _take_interns(self, day):
        """They are entered two weeks before they start, stay for twelve, and are deleted four after that."""
        start, end = (day + 14) * 24, (day + 14 + 84) * 24
        values = {TYPE: "Staff", TITLE: "Intern", START: start, self.random.choice([EXPIRY, LAST_DAY]): end}
        interns = [
            self.truth.add_user(self.source, f"u{self.truth.number()}", "people", values)
            for _ in range(INTERNS)
        ]
        for intern in interns:
            self.truth.join(self._some_team(), intern)
        self._cohorts[day + 14 + 84 + 28] = interns

    def _some_team(self):
        return self.truth.group(f"team-{self.random.randrange(TEAMS)}", self.source)
