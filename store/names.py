"""How logins and the catalogue's names compare."""

import unicodedata


def fold(name: str) -> str:
    """The form in which two spellings of a name, differing in case or Unicode composition, are equal."""
    if name.isascii():
        return name.lower()
    return unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold())
