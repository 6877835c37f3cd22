"""The Active Directory tests in which the wire matters, once more with Windows' habits."""

from tests.syncd.cases.test_accounts import test_the_id_is_the_object_guid_as_windows_shows_it
from tests.syncd.directory.changes.test_unstamped import (
    test_a_rename_during_a_delta_lifts_no_deny,
    test_renames_moves_and_deletions_are_followed,
)
from tests.syncd.directory.test_read import test_only_changed_entries_are_decoded
from tests.syncd.sync.test_live import test_memberships_equal_the_domain_controllers_token_groups

__all__ = [
    "test_a_rename_during_a_delta_lifts_no_deny",
    "test_memberships_equal_the_domain_controllers_token_groups",
    "test_only_changed_entries_are_decoded",
    "test_renames_moves_and_deletions_are_followed",
    "test_the_id_is_the_object_guid_as_windows_shows_it",
]
