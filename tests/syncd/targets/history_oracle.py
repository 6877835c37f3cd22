"""The five invariants of delivery, judged at the wire and in the server's data. It uses no code of syncd's.

An account's owner is its externalId, or its name if the server's administrator made it. A group is known
by the first word of its name, which outlasts its renames.
"""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from tests.syncd.targets.history_habits import address_of, members_of, removed_by

_DEEDS = ("create", "update", "release", "deactivate", "add", "remove")


class Entitled(NamedTuple):
    """One user, as the store exports them."""

    login: str
    name: str
    address: str
    groups: set


class Gain(NamedTuple):
    owner: str
    group: str | None  # None for an activation or a creation
    shown_in: set  # the groups that they were in, and were last shown in, or seen to stay in


def word_of(group_name):
    return group_name.split()[0]


def owner_of(user):
    return user.get("externalId") or user["userName"]


class Oracle:
    """As the first fault, it sees what syncd sends and what syncd is shown."""

    def __init__(self, data):
        self._data, self._owners = data, {}
        self._broken, self._gains, self._names, self._done = [], [], [], Counter()
        self._logins = defaultdict(set)  # by owner, all that they have had
        self.shown = {}  # by group id, the members that the last reading gave
        # These are pairs of a group's id and an account's. Each removal was sent, and did not work.
        self._ignored, self._seen_ignored = set(), set()
        self.unapproved = set()  # the ids of accounts that syncd did not make, and may not touch yet
        self.forgotten = set()  # the owners who may be new to the store, though they have an inactive account
        self.is_behind = False  # from a restore until a sync with no hold
        self.tally = Counter()

    def __call__(self, request, forward):
        if request.path.startswith("/Users/") and not self._data.at(request.path):
            # The server has deleted it, so it is as good as deactivated.
            self._done["deactivate", self._owners.get(request.path.rpartition("/")[2]), None] += 1
        if not request.writes:
            reply = forward(request)
            if reply and reply.status == 200 and isinstance(reply.body, dict):
                self._note_shown(request, reply.body)
            return reply
        if any(id_ in f"{request.path} {request.body}" for id_ in self.unapproved):
            self._broken.append(f"an account was given to a local user with no approval: {request}")
        if request.path == "/Users":
            return self._create(request, forward)
        if request.path.startswith("/Users/") and (user := self._data.at(request.path)):
            return self._update(request, forward, user)
        if request.path.startswith("/Groups/"):
            return self._change_members(request, forward)
        return forward(request)

    def note_logins(self, entries):
        for entry in entries:
            self._logins[entry.get("entryUUID")].add(entry.get("uid"))

    def note_restore(self):
        self.is_behind, self.shown = True, {}
        self._ignored, self._seen_ignored = set(), set()

    def note_assumptions(self, held):
        """An administrator is about to vouch for these removals, rightly or not."""
        vouched = {(word_of(s["group"]), s["name"]) for s in held if s["action"] == "assume removed"}
        self._forget_removals(lambda word, user: (word, user["userName"]) in vouched)

    def _forget_removals(self, is_over):
        for group_id, id_ in list(self._ignored):
            group, user = self._data.groups[group_id], self._data.users.get(id_)
            if not user or id_ not in members_of(group) or is_over(word_of(group["displayName"]), user):
                self._ignored.discard((group_id, id_))
        self._seen_ignored &= self._ignored

    def _note_shown(self, request, body):
        if request.path.startswith("/Groups/"):
            self.shown[body["id"]] = set(members_of(body))
            self._seen_ignored |= self._ignored & {(body["id"], id_) for id_ in members_of(body)}
        elif found := re.fullmatch('groups.value eq "(.*)"', request.query.get("filter", "")):
            self.shown.setdefault(found[1], set()).update(user["id"] for user in body["Resources"])

    def _create(self, request, forward):
        before = set(self._data.users)
        self._note_gain(request.body, None)
        reply = forward(request)
        for id_ in self._data.users.keys() - before:
            self._done["create", owner_of(self._data.users[id_]), None] += 1
        return reply

    def _update(self, request, forward, user):
        if request.method == "PATCH":
            values = {each["path"]: each.get("value") for each in request.operations}
        else:
            keys = (user.keys() | request.body.keys()) - {"meta", "groups", "schemas"}
            values = {key: request.body.get(key) for key in keys if request.body.get(key) != user.get(key)}
        if values.keys() & {"active", "userName"} and len(values) > 1:
            self._broken.append(f"access and details travelled together: {values}")
        if values.get("active"):
            self._note_gain(user, None)
        if "userName" in values:
            self._names.append((owner_of(user), values["userName"]))
        reply = forward(request)
        after = self._data.at(request.path) or {}
        if not (after.get("active") or request.body.get("active") or values.get("active")):
            self._done["deactivate", owner_of(user), None] += 1
        if after.get("userName") != user["userName"]:
            self._done["release", owner_of(user), None] += 1
        self._done["update", owner_of(user), None] += after != user
        return reply

    def _change_members(self, request, forward):
        users, group = dict(self._data.users), self._data.at(request.path)
        word, before = word_of(group["displayName"]), set(members_of(group))
        if request.method == "PUT":
            added = set(members_of(request.body))
            removed, gained = self._owners.keys() - added, added - before
        else:
            additions = [each for each in request.operations if each["op"] == "add"]
            added = gained = {member["value"] for each in additions for member in each["value"]}
            removed = {id_ for each in request.operations for id_ in removed_by(each)}
        for id_ in gained & users.keys():
            self._note_gain(users[id_], word)
        reply = forward(request)
        after = set(members_of(self._data.at(request.path)))
        self._ignored |= {(group["id"], id_) for id_ in removed & after}
        self._forget_removals(lambda *_: False)
        owners = self._owners | {id_: owner_of(user) for id_, user in users.items()}
        self._done.update(("add", owners.get(id_), word) for id_ in added & after)
        self._done.update(("remove", owners.get(id_), word) for id_ in (removed | before) - after)
        return reply

    def _note_gain(self, user, word):
        if self.is_behind:
            self._broken.append(f"{user['userName']} gained {word or 'an account'} from a restored store")
        shown_in = {
            word_of(group["displayName"])
            for id_, group in self._data.groups.items()
            if user.get("id") in members_of(group)
            and (user["id"] in self.shown.get(id_, ()) or (id_, user["id"]) in self._seen_ignored)
        }
        self._gains.append(Gain(owner_of(user), word, shown_in))

    def judge(self, stores, records, held, *, may_delete):
        """Judge one command.

        `stores` has each state of the store while it ran, as `Entitled` by owner. `records` are its audit
        records, and `held` the steps that wait for approval.
        """
        self._data.read()
        for store in stores:
            for owner, user in store.items():
                self._logins[owner].add(user.login)
        self._judge_accounts(may_delete)
        self._judge_names(stores)
        for gain in self._gains:
            self._judge_gain(gain, [store[gain.owner] for store in stores if gain.owner in store], held)
        self._judge_records(records)
        given = {(word, owner) for store in stores for owner, user in store.items() for word in user.groups}
        self._forget_removals(lambda word, user: (word, owner_of(user)) in given)
        assert not self._broken, "\n".join(self._broken)
        self.tally["gains"] += len(self._gains)
        self._gains, self._names, self._done = [], [], Counter()

    def _judge_accounts(self, may_delete):
        """Nobody has two accounts, and none changes hands. Only the server deletes any."""
        owners = {id_: owner_of(user) for id_, user in self._data.users.items()}
        counts = Counter(
            o for id_, o in owners.items() if self._data.users[id_]["active"] or o not in self.forgotten
        )
        self._broken += [
            f"{self._logins[o]} has {count} accounts" for o, count in counts.items() if count > 1
        ]
        for id_, owner in self._owners.items():
            if owners.get(id_, owner if may_delete else None) != owner:
                self._broken.append(f"the account of {self._logins[owner]} is gone, or is another's")
        self._owners |= owners
        for user in self._data.users.values():
            self._logins[owner_of(user)].add(user["userName"])
            if "@" not in (address_of(user) or ""):
                self._broken.append(f"the address of {user['userName']} was overwritten")

    def _judge_names(self, stores):
        for owner, name in self._names:
            is_set_aside = re.search(r"(~|\.former-)\d", name)
            if not (is_set_aside or any(owner in store and store[owner].name == name for store in stores)):
                self._broken.append(f"the account of {self._logins[owner]} was given another's name, {name}")

    def _judge_gain(self, gain, states, held):
        who = f"{self._logins[gain.owner]} gained {gain.group or 'an active account'}"
        states = [each for each in states if (gain.group in each.groups if gain.group else each.groups)]
        if not states:
            self._broken.append(f"{who}, which the store does not give them")
            return
        # While a removal waits for approval, they keep that group whether or not they gain another.
        waiting = {
            word_of(step["group"])
            for step in held
            if gain.group and step["action"] == "remove" and step["name"] in self._logins[gain.owner]
        }
        if all(gain.shown_in - each.groups - waiting for each in states):
            self._broken.append(f"{who} while shown in {gain.shown_in}, with a right to {states[-1].groups}")

    def _judge_records(self, records):
        """Pair each confirmed record with a deed of its own. It names only a login, which changes hands."""
        deeds, paired = list(self._done.elements()), {}

        def pair(record, tried):
            action, names = record["action"], {record["subject"], record["subject"].partition("~")[0]}
            word = word_of(record["summary"].split(" ", 2)[2]) if action in ("add", "remove") else None
            for number, (done, owner, group) in enumerate(deeds):
                if (done, group) == (action, word) and names & self._logins[owner] and number not in tried:
                    tried.add(number)
                    if number not in paired or pair(paired[number], tried):
                        paired[number] = record
                        return True
            return False

        for record in records:
            if record["action"] in _DEEDS and not record["after"]:
                self.tally["confirmed"] += 1
                if not pair(record, set()):
                    self._broken.append(
                        f"the audit says of {record['subject']}, falsely: {record['summary']}"
                    )
