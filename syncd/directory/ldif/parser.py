"""The entries of an LDIF file (RFC 2849), one at a time. No message quotes a line: it may hold a password."""

import binascii
import codecs
import io
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn, TextIO

from syncd.directory.model.records import DirectoryError, RawAttributes

MAX_VALUE = 16 * 2**20  # characters of one value as written; a photo is far smaller
MAX_RECORD = 256 * 2**20  # room for a group of two million members
MAX_ATTRIBUTES = 100_000  # of one entry; each takes several times the memory of a value
_VALUE_OVERHEAD = 48  # so that a flood of tiny values counts for the memory that it takes

_DESCRIPTION = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,255}(?:;[A-Za-z0-9_=*-]{1,255}){0,32}")
_RANGE = re.compile(r";range=([0-9]{1,10})-([0-9]{1,10}|\*)(?=;|$)")
_OWN_LINE = re.compile(r"#|(dn|version|search|result|ref|pagedresults):", re.IGNORECASE)
_BREAK = re.compile(r"(?:\r|\\0d)?(?:\n|\\0a)|\r|\\0d", re.IGNORECASE)
_MOST_BREAKS = 16
_NO_DN = "an entry must start with 'dn:'; is there a stray blank line above?"
_COOKIE = re.compile(r"(?:# )?pagedresults:.*?cookie=(.*)")
# Nothing is decided by the content of these, so a URL is accepted in place of the value.
_MAY_BE_LINKED = re.compile(r"(\w*photo|audio|\w*certificate|userpassword|userpkcs12)(;.*)?")
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)


@contextmanager
def open_ldif(path: Path) -> Iterator[TextIO]:
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise DirectoryError(f"{path}: not a regular file; ldif names one LDIF file")
        with path.open("rb") as file:
            encoding = _encoding(file.read(4))
            file.seek(0)
            # Escaped bytes survive a fold in the middle of a character, and come back as they were.
            yield io.TextIOWrapper(file, encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except OSError as error:
        raise DirectoryError(f"{path}: cannot read the file: {error.strerror or error}") from None
    except UnicodeDecodeError as error:
        raise DirectoryError(f"{path}: the {error.encoding.upper()} text is damaged or cut short") from None


def _encoding(start: bytes) -> str:
    for marks, encoding in _MARKS:
        if start.startswith(marks):
            return encoding
    # With no mark, UTF-16 shows by the zero byte beside each of the first two characters.
    zeros = (start[::2].count(0), start[1::2].count(0))
    if zeros == (0, 2):
        return "utf-16-le"
    if zeros == (2, 0):
        return "utf-16-be"
    return "utf-8"


class LdifReader:
    """Reads one LDIF file, and raises DirectoryError at the first sign that it is damaged or cut short."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.references = 0
        self._names: dict[str, str] = {}
        self._search_began = 0  # the line of an ldapsearch header whose trailer has not come yet
        self._shows_result = False  # ldapsearch -L ends with a comment instead
        self._pages_began = 0  # the line that promised another page
        self._cookie_seen = False
        self._unended = 0  # the last line, if no line end follows it

    def entries(self) -> Iterator[tuple[int, str, RawAttributes]]:
        """Yield each entry's line, DN and attributes. The file is known to be whole only after the last."""
        dn: str | None = None
        attributes: RawAttributes = {}
        start = size = number = 0
        in_trailer = False
        comment = ""  # if one came just before, outside an entry
        run_on: list[tuple[int, str]] = []
        for number, line in self._lines():
            # ldapsearch names each entry in a comment, and leaves a line break in that name as it is.
            # Active Directory puts one in the name of every conflict object.
            if comment and len(run_on) < _MOST_BREAKS and line and not _OWN_LINE.match(line):
                run_on.append((number, line))
                continue
            if run_on and line[:3].lower() != "dn:":
                self._fail_on_stray_line(*run_on[0])
            if line.startswith("#"):
                comment = line if dn is None and not in_trailer else ""
                self._follow_comment(number, line)
                continue
            name, value = self._name_and_value(number, line) if line else ("", b"")
            # Files joined with cat may lack the blank line, and "dn" is never an attribute.
            if name in ("", "dn"):
                if dn is not None:
                    yield start, dn, self._with_ranges_joined(start, attributes)
                dn = self._dn(number, value) if name else None
                if dn is not None:
                    self._require_own_comment(number, dn, comment, run_on)
                attributes, start, size, in_trailer, run_on = {}, number, 0, False, []
            elif dn is None:
                in_trailer = self._outside_entry(number, name, value, in_trailer)
            elif name == "changetype":
                if value.strip().lower() != b"add":
                    self._fail(number, "this record is a change, not an entry: only changetype add is read")
            else:
                attributes.setdefault(name, []).append(value)
                size += len(line) + _VALUE_OVERHEAD
                if size > MAX_RECORD:
                    self._fail(start, f"this entry is larger than the limit of {MAX_RECORD:,} bytes")
                if len(attributes) > MAX_ATTRIBUTES:
                    self._fail(start, f"this entry has more attributes than the limit of {MAX_ATTRIBUTES:,}")
            comment = ""
        self._require_trailer(number)
        if self._pages_began:
            self._fail(self._pages_began, "ldapsearch's last page is missing; export again")

    def _lines(self) -> Iterator[tuple[int, str]]:
        """Yield each unfolded line with the number of the line that it starts on, and then a blank line."""
        with open_ldif(self.path) as file:
            held, folds, start, size, number = "", [], 0, 0, 0
            while line := file.readline(MAX_VALUE + 2):
                number += 1
                if line[0] == " " and held:
                    folds.append(line[1:].removesuffix("\n"))
                    size += len(line)
                else:
                    if start:
                        yield start, held + "".join(folds) if folds else held
                    held = "" if line.isspace() else line.removesuffix("\n").removeprefix("\ufeff")
                    folds, start, size = [], number, len(line)
                if line[-1] != "\n":
                    self._unended = start
                if size > MAX_VALUE:
                    self._fail(start, f"this value is longer than the limit of {MAX_VALUE:,} characters")
            yield start, held + "".join(folds)
            yield number, ""

    def _name_and_value(self, number: int, line: str) -> tuple[str, bytes]:
        written, colon, rest = line.partition(":")
        name = self._names.get(written)
        if name is None or not colon:
            if line[0].isspace():
                self._fail(
                    number, "a folded line starts with one plain space, right after the line it continues"
                )
            if not colon or not _DESCRIPTION.fullmatch(written):
                self._fail(number, "not LDIF: expected 'attribute: value', a comment or a blank line")
            name = written.lower()
            if len(self._names) < 10_000:
                self._names[written] = name
        if rest.startswith(":"):
            try:
                return name, binascii.a2b_base64(rest[1:].strip(" "), strict_mode=True)
            except ValueError:
                self._fail(number, f"the value of {name} follows '::' but is not base64, or is cut short")
        if rest.startswith("<") and not _MAY_BE_LINKED.fullmatch(name):
            self._fail(number, f"the value of {name} is a URL, and those are never opened; write it in place")
        return name, rest.lstrip(" ").encode("utf-8", "surrogateescape")

    def _dn(self, number: int, value: bytes) -> str:
        try:
            return value.decode()
        except UnicodeDecodeError:
            self._fail(number, "the DN is not UTF-8; save the file as UTF-8")

    def _require_own_comment(self, number: int, dn: str, comment: str, run_on: list[tuple[int, str]]) -> None:
        """Fail unless the lines that a comment ran on to are as many as the line breaks in the DN."""
        breaks = len(_BREAK.findall(dn)) if "\\" in dn or not dn.isprintable() else 0
        if run_on and not breaks:
            self._fail_on_stray_line(*run_on[0])
        # Otherwise part of the name has been read as LDIF, and whoever chose it could forge an entry.
        if breaks and (run_on or self._search_began) and breaks != len(run_on) + len(_BREAK.findall(comment)):
            self._fail(
                number,
                "the line breaks in this DN do not match the comment above it; "
                "rename the entry, or export with ldapsearch -LL, which writes no comments",
            )

    def _fail_on_stray_line(self, number: int, line: str) -> NoReturn:
        self._name_and_value(number, line)
        self._fail(number, _NO_DN)

    def _with_ranges_joined(self, number: int, attributes: RawAttributes) -> RawAttributes:
        """Join the ranges in which Active Directory sends a long list."""
        if ";range=" not in "".join(attributes):
            return attributes
        ranges: dict[str, list[tuple[int, str, str]]] = {}
        for description in attributes:
            if found := _RANGE.search(description):
                ranges.setdefault(_RANGE.sub("", description), []).append(
                    (int(found[1]), found[2], description)
                )
            elif ";range=" in description:
                self._fail(number, f"{description} is not a range")
        for name, parts in ranges.items():
            following: int | None = 0
            for low, high, description in sorted(parts):
                if following is not None and low > following:
                    break
                attributes.setdefault(name, []).extend(attributes.pop(description))
                following = None if high == "*" or following is None else max(following, int(high) + 1)
            if following is not None:
                self._fail(
                    number,
                    f"this entry's {name} list is cut: the range from {following} on is missing. "
                    "Read the server itself, or export with a tool that fetches every range",
                )
        return attributes

    def _outside_entry(self, number: int, name: str, value: bytes, in_trailer: bool) -> bool:
        """Take a line between entries. Return whether ldapsearch's trailer or a reference is being read."""
        text = value.decode(errors="replace").strip()
        if name == "version":
            if text != "1":
                self._fail(number, "only LDIF version 1 exists")
            return False
        if name == "result":
            if text.partition(" ")[0] != "0":
                self._fail(number, f"the export is incomplete: its search ended with result {text[:80]!r}")
            self._search_began = 0
        elif name == "search":
            self._search_began = self._search_began or number
        elif name == "pagedresults":
            self._follow_comment(number, f"{name}: {text}")
        elif name == "ref":
            if not in_trailer:
                self.references += 1
        elif not in_trailer:
            self._fail(number, _NO_DN)
        return True

    def _follow_comment(self, number: int, line: str) -> None:
        """Note what ldapsearch says of its own progress, which is the only proof that its output is whole."""
        if line == "# extended LDIF":
            self._require_trailer(number)
            self._search_began, self._shows_result = number, True
        elif line.startswith("# base <") and " with scope " in line and not self._search_began:
            self._search_began, self._shows_result = number, False
        elif line == "# search result" and not self._shows_result:
            self._search_began = 0
        elif line.startswith("# with pagedResults "):
            self._pages_began = number
            self._cookie_seen = False
        elif cookie := _COOKIE.match(line):
            # A cookie that was cut off looks like the empty one of the last page.
            self._pages_began = number if cookie[1].strip() or number == self._unended else 0
            self._cookie_seen = True
        elif line.startswith("# numResponses:") and not self._cookie_seen:
            self._pages_began = 0  # the server ignored paging
        elif line.startswith(("# refldap", "# ref: ")):
            self.references += 1

    def _require_trailer(self, number: int) -> None:
        if self._search_began:
            self._fail(
                number,
                f"the ldapsearch output that starts at line {self._search_began} "
                "stops before its result, so it is incomplete; export again",
            )

    def _fail(self, number: int, why: str) -> NoReturn:
        raise DirectoryError(f"{self.path}:{number}: {why}") from None
