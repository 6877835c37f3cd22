"""What a program's `list` has printed. Output that could be read in two ways is a failed read.

No message here quotes the output, as a program may print its secret.
"""

import json
from collections import defaultdict
from typing import Any

from syncd.targets.model import TargetError
from syncd.targets.replies import json_object
from syncd_store.model.names import fold_name

_LONGEST_NAME = 4096
_SHORTEST_TELLING_SECRET = 8  # a shorter one may be inside a name by chance


class Listing:
    """An account's id is its name as the program spells it, so Ann and ann may be two accounts.

    A member who is not among the accounts has access all the same. They count as the one account that differs
    only in case, or else as an account of their own.
    """

    def __init__(self, accounts: list[str], groups: dict[str, list[str]]) -> None:
        self.accounts = set(accounts)
        self._by_folded_name: dict[str, list[str]] = defaultdict(list)
        for name in sorted(self.accounts):
            self._by_folded_name[fold_name(name)].append(name)
        ids = {}
        for name in sorted(set().union(*groups.values()) - self.accounts):
            alike = self._by_folded_name[fold_name(name)]
            if len(alike) == 1:
                ids[name] = alike[0]
            else:
                alike.append(name)
                self.accounts.add(name)
        # By group, and then by each member's name as the group spells it: the account's id.
        self.groups = {group: {name: ids.get(name, name) for name in some} for group, some in groups.items()}

    def named(self, name: str) -> list[str]:
        return self._by_folded_name.get(fold_name(name), [])


def parse_listing(output: bytes, secret: str) -> Listing:
    if not output.strip():
        raise _bad("nothing")
    document = json_object(output)
    if document is None:
        raise _bad("something other than one whole JSON object in UTF-8")
    json.loads(output, object_pairs_hook=_require_distinct_keys, parse_int=str)
    # Another key, such as "error" or "next", may say that this is not all.
    if document.keys() != {"accounts", "groups"}:
        raise _bad('an object whose keys are not exactly "accounts" and "groups"')
    accounts, groups = document["accounts"], document["groups"]
    _require_names(accounts, '"accounts"', secret)
    if not isinstance(groups, dict):
        raise _bad('"groups" that is not an object')
    if not groups:  # as a script does that hides its own failure
        raise _bad("no groups at all; it must list the empty ones too")
    _require_names(list(groups), '"groups"', secret)
    for name, members in groups.items():
        _require_names(members, f"the group {name!r}", secret)
    return Listing(accounts, groups)


def _require_distinct_keys(pairs: list[tuple[str, Any]]) -> None:
    if len(dict(pairs)) < len(pairs):
        raise _bad("the same key or group twice")


def _require_names(names: object, place: str, secret: str) -> None:
    if not isinstance(names, list):
        raise _bad(f"something other than a list for {place}")
    for number, name in enumerate(names, 1):
        if not isinstance(name, str) or not name or "\0" in name or len(name) > _LONGEST_NAME:
            raise _bad(f"something other than a name as item {number} of {place}")
        # Names are stored, and shown in reports.
        if name == secret or (len(secret) >= _SHORTEST_TELLING_SECRET and secret in name):
            raise _bad(f"its password in item {number} of {place}")


def _bad(what: str) -> TargetError:
    return TargetError(f"the program's `list` printed {what}")
