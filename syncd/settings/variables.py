"""The names of the environment variables that hold settings."""

import re

PREFIX = "SYNCD_"


def variable_name(*keys: str) -> str:
    return PREFIX + "__".join(re.sub(r"[^A-Z0-9]", "_", key.upper()) for key in keys)
