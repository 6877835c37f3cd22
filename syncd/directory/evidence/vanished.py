"""Deciding whether each loss was an edit. docs/restrictions.md gives the order of the evidence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from syncd.directory.changes.computed_attributes import is_computed
from syncd.directory.changes.cursor import FullReadNeeded, Watch
from syncd.directory.evidence.losses import group_losses, shows, still_lost, user_losses
from syncd.directory.evidence.picture import Entry, Picture, parent_of
from syncd.directory.model.global_catalog import is_global_catalog
from syncd.directory.model.kinds import EXACT_STAMPS, KINDS, spelled
from syncd.directory.model.records import BY_MEMBER_OF, GroupEntry, Read, Vanished

if TYPE_CHECKING:
    from syncd.directory.evidence.server_answers import ServerAnswers

_OTHER_HOLDERS = 5  # to ask about, after a delta


class _Suspect(Struct, frozen=True):
    loss: Vanished
    entry: Entry  # as it is now
    is_new: bool

    @property
    def subject(self) -> tuple[str, str]:
        return self.loss.what, self.loss.attribute

    @property
    def place(self) -> tuple[str, str, str]:
        return *self.subject, parent_of(self.entry.key)


def with_vanished(picture: Picture, watch: Watch, server: ServerAnswers | None) -> Read:
    """The read, with all that is missing from it without evidence. A file has no `server`.

    Raises FullReadNeeded when a delta finds that something has vanished or come back: the server reports
    neither, so there will be more.
    """
    read = picture.read
    if not watch.last_server:
        return read
    if server and not read.complete:
        _require_none_returned(watch.vanished, picture, server)
    carried, suspects, restored = _earlier_losses(picture, watch)
    for old, new in picture.user_pairs():
        suspects += [_Suspect(loss, new, True) for loss in user_losses(old, new, watch, picture)]
    for before, after in picture.group_pairs() if watch.groups else ():
        suspects += [_Suspect(loss, after, True) for loss in group_losses(before, after, picture)]

    judge = _Judge(picture, watch, server, restored)
    unproven = judge.unproven(suspects)
    if not read.complete and any(suspect.is_new for suspect in unproven):
        raise FullReadNeeded("something that a restriction rests on is missing with no sign of an edit")
    vanished = carried + [suspect.loss for suspect in unproven]
    unchanged = set(vanished) == set(watch.vanished)
    return replace(read, vanished=None if unchanged else vanished, warnings=judge.warnings)


def _earlier_losses(picture: Picture, watch: Watch) -> tuple[list[Vanished], list[_Suspect], set[str]]:
    """Those that stay as they are, those to judge again, and the attributes that some entry shows again."""
    carried: list[Vanished] = []
    suspects, restored = [], set()
    complete = picture.read.complete
    looked_at = (
        {*picture.fresh_users, *picture.fresh_groups, *picture.read.gone, *picture.read.gone_groups}
        if watch.vanished
        else set()
    )
    due: list[Vanished] = []
    for loss in watch.vanished:
        # A "member" is followed when the plan is made, as it may be in another source.
        (due if loss.what != "member" and (complete or loss.entry_id in looked_at) else carried).append(loss)
    users = picture.users([loss.entry_id for loss in due if not loss.of_group])
    groups = picture.groups([loss.entry_id for loss in due if loss.of_group])
    for loss in due:
        entry = groups.get(loss.entry_id) if loss.of_group else users.get(loss.entry_id)
        if entry is None:
            carried.append(replace(loss, entry_gone=True))
        elif rest := still_lost(loss, entry, watch, picture):
            suspects.append(_Suspect(rest, entry, False))
        else:
            restored.add(loss.attribute)
    return carried, suspects, restored


def _require_none_returned(losses: Sequence[Vanished], picture: Picture, server: ServerAnswers) -> None:
    one_of_each = {
        (loss.what, loss.attribute): loss for loss in losses if loss.may_return_unseen and not loss.partly
    }
    for loss in one_of_each.values():
        if any(shows(entry, loss) for entry in server.fetch([loss.entry_id], loss.of_group)):
            raise FullReadNeeded(f"{loss.attribute} can be read again")


class _Judge:
    def __init__(
        self, picture: Picture, watch: Watch, server: ServerAnswers | None, restored: set[str]
    ) -> None:
        self._picture, self._server, self._restored = picture, server, restored
        self._same_server = picture.read.server == watch.last_server
        self._confirms_absence = server is not None and KINDS[picture.read.kind].confirms_absence
        self._holders: dict[tuple[str, str], dict[str, list[str]]] = {}
        self.warnings: list[str] = []

    def unproven(self, suspects: list[_Suspect]) -> list[_Suspect]:
        if self._server:
            self._server.expect([suspect.loss for suspect in suspects])
        verdicts = [self._removed_by_itself(suspect) for suspect in suspects]
        unproven = [suspect for suspect, removed in zip(suspects, verdicts, strict=True) if removed is False]
        unclear = [suspect for suspect, removed in zip(suspects, verdicts, strict=True) if removed is None]
        hidden = {suspect.subject for suspect in unproven}
        together: Counter[tuple[str, ...]] = Counter(
            key for suspect in unclear for key in (suspect.subject, suspect.place)
        )
        return unproven + [s for s in unclear if not self._removed_by_comparison(s, hidden, together)]

    def _removed_by_itself(self, suspect: _Suspect) -> bool | None:
        """From the entry's stamp and the server's answers about it. None if they leave it open."""
        loss, server, kind = suspect.loss, self._server, KINDS[self._picture.read.kind]
        if loss.unreadable or loss.unused or (loss.what == "state" and kind.every_user_has_state):
            return False
        if not (loss.partly or self._same_server) and is_global_catalog(self._picture.read.server):
            return False  # it leaves out whole attributes
        if loss.what == "members" and loss.attribute in BY_MEMBER_OF:
            if server and self._confirms_absence:
                return server.left_by_member_of(loss)
            return loss.partly or len(loss.values) == 1
        if loss.partly and kind.references == "linked" and server:
            return True  # it cannot hide single values
        edited = self._was_edited(suspect)
        if edited is False:
            return False
        if server is None:
            return True if loss.partly else None
        if isinstance(suspect.entry, GroupEntry) and "memberurl" in suspect.entry.member_attributes:
            by_filter = self._confirms_absence and not edited and loss.what == "members"
            if by_filter and not server.left_dynamic_group(loss):
                return False
        if self._confirms_absence:
            if not server.confirms_absence(loss, suspect.entry):
                return False
            # A computed attribute is truly absent everywhere once its overlay is switched off.
            return None if is_computed(loss.attribute) and not loss.partly else True
        if loss.partly:
            return True
        return None if server.may_be_absent(loss, suspect.entry, by_stamps=self._same_server) else False

    def _was_edited(self, suspect: _Suspect) -> bool | None:
        """Since it last showed what is lost. None if its stamp cannot tell."""
        old, new = suspect.loss.stamp, suspect.entry.stamp
        if not (old and new) or old[:1] != new[:1] or is_computed(suspect.loss.attribute):
            return None
        if old != new:
            # Another replica, or a reloaded database, has other stamps on every entry.
            return True if self._picture.some_stamp_stayed else None
        if isinstance(suspect.entry, GroupEntry) and "memberurl" in suspect.entry.member_attributes:
            return None
        same_second_possible = old[:1] not in EXACT_STAMPS and self._confirms_absence and self._same_server
        return None if same_second_possible else False

    def _removed_by_comparison(
        self, suspect: _Suspect, hidden: set[tuple[str, str]], together: Counter[tuple[str, ...]]
    ) -> bool:
        """From the other entries that had the attribute. Access rules apply to all, or to all in an OU."""
        holders = self._holders_by_parent(suspect)
        neighbours = holders.get(parent_of(suspect.entry.key), [])
        self._require_still_shown(suspect, neighbours or [id_ for some in holders.values() for id_ in some])
        if not suspect.is_new:  # once it is hidden, an edit of something else must not pass for its removal
            is_back = suspect.loss.attribute in self._restored or not suspect.loss.stamp
            return is_back and (bool(neighbours) or self._was_edited(suspect) is True)
        if neighbours:
            return True
        if suspect.subject in hidden:
            return False
        if self._was_edited(suspect):
            return True
        if together[suspect.place] > 1 or (together[suspect.subject] > 1 and not holders):
            return False
        if not holders and self._server is None:
            self.warnings.append(
                f"{suspect.entry.dn} was the only entry with {spelled(suspect.loss.attribute)}, and its loss "
                "is taken for an edit. Export modifyTimestamp too, so that a missing column can be noticed"
            )
        return True

    def _holders_by_parent(self, suspect: _Suspect) -> dict[str, list[str]]:
        """The ids of a few entries in each OU that show the attribute."""
        if suspect.subject not in self._holders:
            found: dict[str, list[str]] = {}
            for entry in self._showing(suspect.loss):
                if len(some := found.setdefault(parent_of(entry.key), [])) < _OTHER_HOLDERS:
                    some.append(entry.id)
            self._holders[suspect.subject] = found
        return self._holders[suspect.subject]

    def _showing(self, loss: Vanished) -> Iterator[Entry]:
        return (entry for entry in self._picture.everything(loss.of_group) if shows(entry, loss))

    def _require_still_shown(self, suspect: _Suspect, ids: list[str]) -> None:
        """After a delta, the other holders are only as the mirror has them."""
        if self._server and ids and not self._picture.read.complete:
            fetched = self._server.fetch(ids[:_OTHER_HOLDERS], suspect.loss.of_group)
            if not all(shows(entry, suspect.loss) for entry in fetched):
                raise FullReadNeeded(f"{suspect.loss.attribute} is missing from entries that did not change")
