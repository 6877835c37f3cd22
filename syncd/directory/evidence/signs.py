"""These are the signs that tell a removal from something that is merely hidden, in order.

Say that an export no longer has cora's `employeeType`. If her stamp is as it was, nobody has edited her, so
it is hidden. If her stamp has moved, but every other holder has lost it too, it is hidden as well. If no sign
speaks, it looks like an edit that no server confirms, and is remembered only if she would be promoted.

A stamp is an attribute that changes whenever its entry is edited: entryCSN, uSNChanged or modifyTimestamp.
A value that another has replaced was edited. For one that is simply missing, the first sign here decides:

1. Hidden, if it cannot be an edit: it is damaged, every account has it, or a Global Catalog answered.
2. For a group that shows no members, the member's own memberOf. Removed, if the server confirms that or
   other members remain.
3. Removed, if Active Directory still shows other values of the list.
4. Hidden, if the entry's stamp has not changed.

OpenLDAP, 389 and FreeIPA can confirm an absence, which settles all but computed attributes:

5. Hidden, if a dynamic group's filter may still match the member.
6. Removed, if a search for `(!(attribute=*))` matches the entry, and otherwise hidden. It matches only if
   the account may search the attribute, so without that right a real removal is held.

Active Directory, generic servers and files go on:

7. Removed, if the entry still shows other values.
8. Hidden, if the server still has it: a filter finds it, a memberOf names the group, or
   replPropertyMetaData shows no write to it.
9. Hidden, if it was hidden before.
10. Hidden, if nobody in the OU still shows it, and either it is hidden elsewhere, or all its holders (two
    or more) in the source or in that OU lost it together.
11. Removed, if replPropertyMetaData shows a write to the attribute, and none to the entry's access list.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING

from msgspec import Struct

from syncd.directory.changes.computed_attributes import is_computed
from syncd.directory.changes.cursor import FullReadNeeded, Watch
from syncd.directory.evidence.before_and_after import BeforeAndAfter, Entry, parent_of
from syncd.directory.evidence.losses import shows
from syncd.directory.model.facts import AccountState, AttributeValues, Members, ReadFact, is_partial, of_group
from syncd.directory.model.global_catalog import is_global_catalog
from syncd.directory.model.kinds import EXACT_STAMPS, KINDS
from syncd.directory.model.records import BY_MEMBER_OF, GroupEntry
from syncd.directory.model.values import timestamp

if TYPE_CHECKING:
    from syncd.directory.evidence.server_answers import ServerAnswers

_OTHER_HOLDERS = 5  # to ask about, after a delta


class Verdict(Enum):
    REMOVED = auto()
    HIDDEN = auto()
    UNCONFIRMED = auto()


class Loss(Struct, frozen=True, eq=False):
    """This is a fact that an entry no longer shows."""

    fact: ReadFact
    entry: Entry  # as it is now
    is_new: bool  # or else it was remembered already

    @property
    def attribute(self) -> tuple[type, str]:
        return type(self.fact), self.fact.attribute


class Signs:
    """Each sign returns a verdict, or None to leave it to the next."""

    def __init__(self, entries: BeforeAndAfter, server: ServerAnswers | None, watch: Watch) -> None:
        """A file has no `server`."""
        self._entries, self._server = entries, server
        self._kind = KINDS[entries.read.kind]
        self._same_server = entries.read.server == watch.last_server
        self._open_seconds = watch.open_seconds
        self._confirming = server if self._kind.confirms_absence else None
        self._holders: dict[tuple[type, str], dict[str, list[str]]] = {}
        self._hidden: set[tuple[type, str]] = set()
        self._lost_together: Counter[tuple[object, ...]] = Counter()

    def verdicts(self, losses: Sequence[Loss]) -> dict[Loss, Verdict]:
        of_the_entry = (
            self._cannot_be_an_edit,
            self._member_of_values,
            self._list_of_links_is_shown,
            self._stamp_has_not_changed,
            self._dynamic_group_still_matches,
            self._server_confirms_absence,
            self._other_values_are_shown,
            self._server_still_has_it,
            self._was_hidden_before,
        )
        of_the_others = (self._others_lost_it_too, self._attribute_was_written)
        if self._server:
            self._server.expect([loss.fact for loss in losses])
        found = {loss: _first_verdict(of_the_entry, loss) for loss in losses}
        self._hidden = {loss.attribute for loss in losses if found[loss] is Verdict.HIDDEN}
        for loss in losses:
            if found[loss] is None:
                self._lost_together.update([loss.attribute, (loss.attribute, parent_of(loss.entry.key))])
        return {
            loss: found[loss] or _first_verdict(of_the_others, loss) or Verdict.UNCONFIRMED for loss in losses
        }

    def was_the_only_holder(self, loss: Loss) -> bool:
        """Tell whether a file gave no sign at all: neither a stamp, nor another entry to compare with."""
        has_no_stamp = self._server is None and self._was_edited(loss) is None
        return has_no_stamp and not self._holders_by_ou(loss)

    def _cannot_be_an_edit(self, loss: Loss) -> Verdict | None:
        fact = loss.fact
        if isinstance(fact, AttributeValues | Members) and fact.unreadable:
            return Verdict.HIDDEN
        if isinstance(fact, AccountState) and self._kind.every_user_has_state:
            return Verdict.HIDDEN
        # A Global Catalog leaves out whole attributes.
        if not is_partial(fact) and not self._same_server and is_global_catalog(self._entries.read.server):
            return Verdict.HIDDEN
        return None

    def _member_of_values(self, loss: Loss) -> Verdict | None:
        """A group that shows no members of its own has those whose memberOf names it."""
        fact = loss.fact
        if not isinstance(fact, Members) or fact.attribute not in BY_MEMBER_OF:
            return None
        if self._confirming:
            return Verdict.REMOVED if self._confirming.left_by_member_of(fact) else Verdict.HIDDEN
        if fact.partly:
            return Verdict.REMOVED
        return Verdict.UNCONFIRMED if len(fact.values) == 1 else Verdict.HIDDEN

    def _list_of_links_is_shown(self, loss: Loss) -> Verdict | None:
        """Active Directory cannot hide single values."""
        is_linked = self._server is not None and self._kind.references == "linked"
        return Verdict.REMOVED if is_linked and is_partial(loss.fact) else None

    def _stamp_has_not_changed(self, loss: Loss) -> Verdict | None:
        return Verdict.HIDDEN if self._was_edited(loss) is False else None

    def _dynamic_group_still_matches(self, loss: Loss) -> Verdict | None:
        if not (self._confirming and isinstance(loss.fact, Members) and _is_dynamic(loss.entry)):
            return None
        if self._was_edited(loss) or self._confirming.left_dynamic_group(loss.fact):
            return None
        return Verdict.HIDDEN

    def _server_confirms_absence(self, loss: Loss) -> Verdict | None:
        if self._confirming is None:
            return None
        if not self._confirming.confirms_absence(loss.fact, loss.entry):
            return Verdict.HIDDEN
        # A computed attribute is truly absent everywhere once its overlay is switched off.
        if is_computed(loss.fact.attribute) and not is_partial(loss.fact):
            return None
        return Verdict.REMOVED

    def _other_values_are_shown(self, loss: Loss) -> Verdict | None:
        return Verdict.REMOVED if is_partial(loss.fact) else None

    def _server_still_has_it(self, loss: Loss) -> Verdict | None:
        if self._server is None or self._confirming:
            return None
        may_be_absent = self._server.may_be_absent(loss.fact, loss.entry, by_stamps=self._same_server)
        return None if may_be_absent else Verdict.HIDDEN

    def _was_hidden_before(self, loss: Loss) -> Verdict | None:
        """Once it is hidden, an edit of something else must not pass for its removal."""
        return None if loss.is_new else Verdict.HIDDEN

    def _others_lost_it_too(self, loss: Loss) -> Verdict | None:
        """Access lists and missing columns apply to all entries, or all in an OU, whatever the stamps."""
        if self._has_neighbours(loss):
            return None
        if loss.attribute in self._hidden:
            return Verdict.HIDDEN
        if self._lost_together[loss.attribute] > 1 and not self._holders_by_ou(loss):
            return Verdict.HIDDEN
        whole_ou = self._lost_together[loss.attribute, parent_of(loss.entry.key)] > 1
        return Verdict.HIDDEN if whole_ou else None

    def _attribute_was_written(self, loss: Loss) -> Verdict | None:
        if self._confirming:  # of a computed attribute, whose absence it has confirmed
            return Verdict.REMOVED
        if self._server and self._same_server and self._server.saw_removal(loss.fact, loss.entry):
            return Verdict.REMOVED
        return None

    def _was_edited(self, loss: Loss) -> bool | None:
        """Tell whether the entry was edited since it last showed the fact. None means that it cannot tell."""
        old, new = loss.fact.stamp, loss.entry.stamp
        if not (old and new) or old[:1] != new[:1] or is_computed(loss.fact.attribute):
            return None
        if old != new:
            # Another replica, or a reloaded database, has other stamps on every entry.
            return True if self._entries.some_stamp_stayed else None
        if _is_dynamic(loss.entry):
            return None
        if old[:1] in EXACT_STAMPS or not self._same_server:
            return False
        # A timestamp cannot tell two edits in one second apart, as when a script removes members one by one.
        was_read_within_it = is_partial(loss.fact) and timestamp([old[1:]]) in self._open_seconds
        return None if self._confirming or was_read_within_it else False

    def _has_neighbours(self, loss: Loss) -> bool:
        """Tell whether other entries in the same OU still show the attribute."""
        holders = self._holders_by_ou(loss)
        neighbours = holders.get(parent_of(loss.entry.key), [])
        self._require_still_shown(loss, neighbours or [id_ for some in holders.values() for id_ in some])
        return bool(neighbours)

    def _holders_by_ou(self, loss: Loss) -> dict[str, list[str]]:
        if loss.attribute not in self._holders:
            found: dict[str, list[str]] = {}
            for entry in self._entries.everything(of_group(loss.fact)):
                if shows(entry, loss.fact):
                    some = found.setdefault(parent_of(entry.key), [])
                    if len(some) < _OTHER_HOLDERS:
                        some.append(entry.id)
            self._holders[loss.attribute] = found
        return self._holders[loss.attribute]

    def _require_still_shown(self, loss: Loss, ids: list[str]) -> None:
        """After a delta, the other holders are only as the mirror has them."""
        if self._server and ids and not self._entries.read.complete:
            fetched = self._server.fetch(ids[:_OTHER_HOLDERS], of_group(loss.fact))
            if not all(shows(entry, loss.fact) for entry in fetched):
                raise FullReadNeeded(f"{loss.fact.attribute} is missing from entries that did not change")


def _first_verdict(signs: Sequence[Callable[[Loss], Verdict | None]], loss: Loss) -> Verdict | None:
    for sign in signs:
        if verdict := sign(loss):
            return verdict
    return None


def _is_dynamic(entry: Entry) -> bool:
    return isinstance(entry, GroupEntry) and "memberurl" in entry.member_attributes
