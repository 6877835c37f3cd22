"""Holding risky changes until an administrator approves them.

Changes are counted over a window, so that a mistake spread over many small syncs is held too. An approval
resets the count of the approved kinds. A hold does not end as time passes, or because the source gains users.

During a hold, a user has only access that they had before or that the new rules give. An edit to ranks,
roles or groups waits if it would break that, and is then approved for all held sources together.
"""
