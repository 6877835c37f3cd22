"""What the store raises."""


class StoreError(Exception):
    """The database failed, or cannot be used. The message holds no secret."""


class NotFound(LookupError):
    """No user, group or role has that name."""


class Refused(Exception):
    """What was asked is not allowed, or no longer makes sense. Nothing was changed."""


class Forbidden(Refused):
    """The actor lacks the right."""


class Invalid(ValueError):
    """A value that nobody may give, such as rank 11."""
