"""This asks a server which of some DNs are those of contacts, computers and the like."""

from collections import defaultdict
from collections.abc import Iterable

from syncd.directory.changes.lookups import Lookups, key_of
from syncd.directory.evidence.before_and_after import parent_of
from syncd.directory.model.non_users import NON_USER_ATTRIBUTES, NON_USER_FILTER, is_non_user
from syncd.directory.model.records import RawAttributes
from syncd.directory.protocol.errors import LimitError, NoSuchBaseError
from syncd.directory.protocol.search import first_entry
from syncd_mappings.dn import domain_of

_MOST_SINGLE_QUESTIONS = 20  # about one OU; past this, one search of the OU is quicker
_MOST_OUS = 200


def find_non_users(lookups: Lookups, keys: set[str]) -> set[str]:
    domains = {domain_of(key_of(base)) for base in lookups.bases}
    by_ou: dict[str, set[str]] = defaultdict(set)
    for key in keys:
        if domain_of(key) in domains:  # for another domain, the server would only give a referral
            by_ou[parent_of(key)].add(key)
    found: set[str] = set()
    for ou in sorted(by_ou)[:_MOST_OUS]:
        try:
            # The class is checked too, as a small server may ignore a filter that it does not understand.
            found.update(key_of(dn) for dn, raw in _ask(lookups, ou, by_ou[ou]) if is_non_user(raw))
        except (LimitError, NoSuchBaseError):
            continue  # those members are reported, and the read is still whole
    return found & keys


def _ask(lookups: Lookups, ou: str, keys: set[str]) -> Iterable[tuple[str, RawAttributes]]:
    if len(keys) > _MOST_SINGLE_QUESTIONS:
        return lookups.listing([ou], NON_USER_FILTER, NON_USER_ATTRIBUTES)
    lookups.tick(0)
    answers = (
        first_entry(lookups.connection, key, NON_USER_FILTER, NON_USER_ATTRIBUTES, "base") for key in keys
    )
    return filter(None, answers)
