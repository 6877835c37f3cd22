"""A record's key can carry one of these marks, in `Annotated`, where the HTTP API differs from `--json`."""

from enum import Enum, auto


class Api(Enum):
    MAY_HIDE = auto()  # it gives null to a caller who may not see the value
    FILTERS = auto()  # it lists only the users whom the caller may see
    LEAVES_OUT = auto()
