"""Which rules granted one group after some run.

A user's version names every rule that matched them, and not what each one granted. The store has that for
today's rules, and the audit trail has each rule as it was before an edit.
"""

from typing import Any

import msgspec
from sqlalchemy import Connection, select

from syncd_store import state
from syncd_store.db import tables
from syncd_store.model.names import fold_value
from syncd_store.model.user import User

_audit = tables.audit.c


class GrantingRules:
    def __init__(self, db: Connection, group: str, run_id: int) -> None:
        """`group` is the name that the group had after that run."""
        facts = state.rule_facts(db)
        self._group, self._new_names = group, facts.new_names
        self._then = {name for name, (_, granted) in facts.rules.items() if group in granted}
        self._earlier: set[str] = set()
        edits = select(_audit.run_id, _audit.subject, _audit.before).where(
            _audit.user_id.is_(None), _audit.kind == "rule"
        )
        # Take back each later edit, the newest first.
        for edited_in, name, before in db.execute(edits.order_by(_audit.id.desc())):
            granted = before is not None and self._grants(msgspec.json.decode(before))
            if edited_in > run_id:
                self._then.discard(name)
            if granted:
                (self._then if edited_in > run_id else self._earlier).add(name)

    def of(self, user: User) -> list[str]:
        """Return the names of the rules that gave the user the group."""
        if self._group not in user.ruling.grants:
            return []
        matching = set(user.ruling.rules)
        # A user keeps a renamed rule's old name until they next change.
        renamed = {self._new_names[name] for name in matching & self._new_names.keys()}
        # A rule that grants `App {1}` stands for one rule for each group, such as "apps: App Wiki".
        filled_in = {name for name in matching if name.endswith(f": {self._group}")}
        in_force = (matching | renamed) & self._then
        # While the guard holds the effect of an edit, the user has the group from the rule as it was.
        return sorted(in_force or filled_in or matching & self._earlier)

    def _grants(self, written: dict[str, Any]) -> bool:
        granted = written.get("grant", [])
        names = granted if isinstance(granted, list) else [granted]
        return any(fold_value(str(name)) == fold_value(self._group) for name in names)
