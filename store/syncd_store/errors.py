"""What the store raises."""


class StoreError(Exception):
    """The database failed, or cannot be used. The message holds no secret."""


class NotFound(LookupError):
    """No user, group or role has that name."""


class Refused(Exception):
    """What was asked is not allowed, or no longer makes sense. Nothing was changed."""

    def __init__(self, *args: object, reveals_rank: bool = False, discreetly: str = "") -> None:
        super().__init__(*args)
        self.reveals_rank = reveals_rank  # the message gives a rank, which not every administrator may see
        # What to say in its place to an owner, if the message tells more of a user than that owner's group.
        self.discreetly = discreetly


class Forbidden(Refused):
    """The actor lacks the right."""


class Invalid(ValueError):
    """A value that nobody may give, such as rank 11."""
