"""All that names one person, and putting their pseudonym in its place. Pure functions.

Suppose that user 17 was `ann`, Ann Lee, that Bo Lee is still there, and that a new `ann` came in run 40. In a
note of run 30, "ann asked joann for Bo Lee" becomes "erased-17 asked joann for Bo Lee". The same note in
run 50 stays, as it is about the new ann. "Lee" alone is replaced only in the records of user 17.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

from msgspec import Struct

from syncd_store.model.names import fold_name

NOW = 2**62  # in place of a run, for what is about the present

_OPERATOR = "os:"
# These make one word of ann.lee, ann-marie, ann@corp and ann~18. What is followed by ",ou=" is part of a DN.
_WORD_START, _WORD_END = r"(?<!\w)(?<!\w[-.@~'])", r"(?!\w|[-.@~]\w|, ?\w+=)"


def pseudonym(user_id: int) -> str:
    return f"erased-{user_id}"


class Words:
    """This finds any of some texts, as whole words and in any case."""

    def __init__(self, texts: Iterable[str]) -> None:
        forms = {form for text in texts if text for form in _forms(text)}
        # JSON escapes these two characters, so the longest stretch without them stands for the text.
        self._parts = {max(re.split(r'["\\]', form), key=len).casefold() for form in forms}
        longest_first = "|".join(map(re.escape, sorted(forms, key=len, reverse=True))) or "(?!)"
        self.pattern = re.compile(f"{_WORD_START}(?:{longest_first}){_WORD_END}", re.IGNORECASE)

    def may_be_in(self, text: str) -> bool:
        """Return False only if the text, or any text within this JSON, has none. It is quick."""
        return any(map(text.casefold().__contains__, self._parts))

    def are_in(self, text: str) -> bool:
        return self.may_be_in(text) and self.pattern.search(text) is not None


def _forms(text: str) -> set[str]:
    return {text, fold_name(text), unicodedata.normalize("NFC", text), unicodedata.normalize("NFD", text)}


class Names(Struct, frozen=True, dict=True):
    user_id: int
    logins: tuple[str, ...]
    dns: tuple[str, ...]  # as they were written, and normalised
    addresses: tuple[str, ...]
    entry_ids: tuple[str, ...]
    values: tuple[str, ...]  # of their other fields, and the names of their accounts
    taken_in: dict[str, tuple[int, ...]]  # by folded login and DN: the runs in which they came to have it
    shared: frozenset[str] = frozenset()  # folded: the addresses and values that another user has had too
    kept: tuple[str, ...] = ()  # names of other users, and of groups and rules, that hold one of these words
    # For each folded login and DN that another has had too: the runs in which it was taken, and if by them.
    takers: dict[str, tuple[tuple[int, bool], ...]] = {}

    @property
    def pseudonym(self) -> str:
        return pseudonym(self.user_id)

    @cached_property
    def all_words(self) -> Words:
        return Words((*self.logins, *self.dns, *self.addresses, *self.entry_ids, *self.values))

    @cached_property
    def telling_words(self) -> Words:
        """These are the words that mean this person even in a record about someone else."""
        others = (*self.addresses, *self.entry_ids, *self.values)
        return Words((*self.logins, *self.dns, *(t for t in others if fold_name(t) not in self.shared)))

    @cached_property
    def _login_keys(self) -> set[str]:
        return set(map(fold_name, self.logins))

    @cached_property
    def _reference_keys(self) -> set[str]:
        return {*map(fold_name, self.dns)} | ({*map(fold_name, self.addresses)} - self.shared)

    def had(self, text: str, run: int) -> bool:
        """Tell whether they were the last to take this name of theirs before that run, or else the first."""
        takers = self.takers.get(fold_name(text))
        if not takers:
            return True
        return next((is_them for taken_in, is_them in reversed(takers) if taken_in <= run), takers[0][1])

    def is_login(self, text: str, run: int = NOW) -> bool:
        return fold_name(text) in self._login_keys and self.had(text, run)

    def is_dn_or_address(self, text: str, run: int = NOW) -> bool:
        return fold_name(text) in self._reference_keys and self.had(text, run)

    def actor(self, text: str, run: int = NOW) -> str:
        """Rewrite the name of whoever did something, which is a login or the account of an operator."""
        login = text.removeprefix(_OPERATOR)
        return text.removesuffix(login) + self.pseudonym if self.is_login(login, run) else text

    def prose(self, text: str, run: int = NOW, *, about_them: bool = False) -> str:
        """Rewrite a sentence that was written in that run."""
        words = self.all_words if about_them else self.telling_words
        if not words.may_be_in(text):
            return text
        kept = [
            found.span()
            for name in self.kept
            if name in text
            for found in re.finditer(rf"(?<!\w){re.escape(name)}(?!\w)", text)
        ]

        def replacement(found: re.Match[str]) -> str:
            is_kept = any(start <= found.start() and found.end() <= end for start, end in kept)
            return self.pseudonym if not is_kept and (about_them or self.had(found[0], run)) else found[0]

        return words.pattern.sub(replacement, text)


def with_texts(document: object, rewrite: Callable[[str], str]) -> object:
    """Rewrite each text in a decoded JSON document, apart from its keys."""
    if isinstance(document, dict):
        return {key: with_texts(value, rewrite) for key, value in document.items()}
    if isinstance(document, list):
        return [with_texts(value, rewrite) for value in document]
    return rewrite(document) if isinstance(document, str) else document
