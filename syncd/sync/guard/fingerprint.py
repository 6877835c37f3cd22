"""A short text that stands for a hold, so that an approval applies only what was shown."""

import hashlib
from collections.abc import Iterable

import msgspec
from msgspec.structs import replace

from syncd_store.db.bulk import batches
from syncd_store.model.catalogue import Catalogue
from syncd_store.model.user import Change, with_review_at

_encode = msgspec.json.Encoder(order="sorted").encode


def hold_fingerprint(
    changes: Iterable[Change], catalogue: Catalogue | None, vanished: Iterable[str], *, older: bool = False
) -> str:
    """The hash of the JSON `[{id: effect}, catalogue, vanished]`, which is too large to make whole.

    With `older`, it is as releases up to 0.2.0 made it.
    """
    by_key = {change.user.entry_id or str(change.user.id): change for change in changes}
    digest, comma = hashlib.sha256(b"[{"), b""
    for keys in batches(sorted(by_key), 1000):
        digest.update(comma + _encode({key: _effect(by_key[key], older) for key in keys})[1:-1])
        comma = b","
    digest.update(b"}," + _encode((catalogue and msgspec.json.encode(catalogue), sorted(vanished)))[1:])
    return digest.hexdigest()[:24]


def _effect(change: Change, older: bool) -> object:
    """Attributes, when a leaver was seen, and when a user is next evaluated, are left out."""
    before, user, believed = change.before, change.user, change.believed
    if not older:
        user, believed = with_review_at(user, None), believed and replace(believed, review_at=None)
    effect = (
        before and (before.access.rank, before.access.groups, before.active),
        (user.login, user.access, replace(user.ruling, left_at=None)),
    )
    return (*effect, believed) if believed else effect
