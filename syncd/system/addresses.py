"""Addresses to listen on."""

import re

# An empty or overlong part of a name. Resolving one raises UnicodeError, not OSError.
_BAD_LABEL = re.compile(r"^\.|\.\.|[^.]{64}")


def split_address(text: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[([0-9A-Fa-f:.]+)\]|([A-Za-z0-9.-]+)):([0-9]{1,5})", text)
    if not match or int(match[3]) > 65535 or _BAD_LABEL.search(match[1] or match[2]):
        raise ValueError("should be HOST:PORT, such as 127.0.0.1:9464 or [::1]:9464")
    return match[1] or match[2], int(match[3])
