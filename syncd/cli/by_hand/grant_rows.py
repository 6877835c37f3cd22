"""What the columns and rows of a spreadsheet of grants mean."""

import re
from collections.abc import Callable
from typing import NamedTuple

from syncd.cli.by_hand.sheet import Sheet, looks_misread, other_readings, read_sheet, tidy
from syncd_store.admin.many_grants import WantedGrant
from syncd_store.errors import Invalid
from syncd_store.output.members import MEMBER_COLUMNS

# The headings of each column, as letters alone. Where a file has several, an earlier pattern wins.
_HEADINGS = {
    "login": (
        "log[io]n(name|id)?|username|uid|samaccountname",
        "user|userid|account(name)?|member|upn|userprincipalname",
        "(user|work|primary)?e?mail(address)?|address",
    ),
    "group": ("(access(control)?)?groups?(name)?", "role(name)?"),
    "until": (
        "(valid|granted|access)?(until|till|through)(date)?|validto"
        "|(access|grant)?(expir.*|ends?(date|on|at|time)?)",
    ),
    "reason": ("reason|why|justification", "comments?|notes?|remarks?"),
}
# These let a row say that it is no grant, as in what `syncd grants` prints.
_VERDICT_HEADINGS = ("kind", "action", "status")
_NO_GRANT = ("deny", "denied", "pin", "disable", "revoke", "revoked", "remove", "delete", "ended", "expired")


class GrantRows(NamedTuple):
    wanted: dict[int, WantedGrant]  # by line
    faults: dict[int, str]
    notes: list[str]  # on how the file was read


def read_grants(
    data: bytes, encoding: str | None, reason: str, until: float | None, read_end: Callable[[str], float]
) -> GrantRows:
    """`reason` and `until` are for the rows that have none."""
    sheet = read_sheet(data, encoding, _is_header)
    if sheet is None:
        raise Invalid("it has no header row with both a `login` (or `email`) and a `group` column")
    if _is_list_of_members(sheet.header):
        raise Invalid(
            "it is what `syncd members` prints, which has members by rule too. "
            "Keep only the rows to grant and the `login` column, and add a `group` column"
        )
    if not sheet.rows:
        raise Invalid("it has no rows below its header")
    columns = _Columns(sheet)
    rows = GrantRows({}, {}, columns.notes())
    for line, cells in sheet.rows:
        try:
            rows.wanted[line] = columns.grant_of(cells, reason, until, read_end)
        except ValueError as fault:
            rows.faults[line] = str(fault)
    return rows


def _key(heading: str) -> str:
    return re.sub(r"\(.*?\)|[\W_]", "", heading[:100].casefold())


def _places(header: list[str], column: str) -> list[int]:
    keys = list(map(_key, header))
    for pattern in _HEADINGS[column]:
        if found := [place for place, key in enumerate(keys) if re.fullmatch(pattern, key)]:
            return found
    return []


def _is_list_of_members(header: list[str]) -> bool:
    return set(MEMBER_COLUMNS) <= set(header)


def _is_header(cells: list[str]) -> bool:
    return bool(_places(cells, "login") and _places(cells, "group")) or _is_list_of_members(cells)


class _Columns:
    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self._keys = sheet, list(map(_key, sheet.header))
        self._places: dict[str, int] = {}
        for column in _HEADINGS:
            places = _places(sheet.header, column)
            if len(places) > 1:
                both = " and ".join(f"'{tidy(sheet.header[place])}'" for place in places)
                raise Invalid(f"the columns {both} could each be the {column}. Rename or delete one")
            if places:
                self._places[column] = places[0]

    def notes(self) -> list[str]:
        header, used = self._sheet.header, self._places.values()
        unused = [tidy(text) for place, text in enumerate(header) if place not in used and text.strip()]
        notes = [f"these columns are not used: {', '.join(unused)}"] if unused else []
        if self._sheet.encoding_is_assumed:
            notes.append("the file is not UTF-8, and is read as Windows-1252; --encoding names another")
        return notes

    def grant_of(
        self, cells: list[str], reason: str, until: float | None, read_end: Callable[[str], float]
    ) -> WantedGrant:
        if "".join(cells[len(self._keys) :]).strip():
            raise Invalid("it has more cells than the header. Put quotes round a cell that has the separator")
        cells = cells + [""] * (len(self._keys) - len(cells))
        raw = dict.fromkeys(_HEADINGS, "") | {column: cells[at] for column, at in self._places.items()}
        by_heading = dict(zip(self._keys, cells, strict=False))
        for heading in _VERDICT_HEADINGS:
            if (verdict := tidy(by_heading.get(heading, ""))).lower() in _NO_GRANT:
                raise Invalid(f"its {heading} is '{verdict}', so it is no grant to make. Delete the row")
        if by_heading.get("endedat", "").strip():
            raise Invalid("it has ended, so it is no grant to make. Delete the row")
        is_assumed = self._sheet.encoding_is_assumed
        if is_assumed and any(map(looks_misread, raw.values())):
            raise Invalid("it seems to be neither UTF-8 nor Windows-1252: give --encoding, such as cp1251")
        text = {column: tidy(cell) for column, cell in raw.items()}
        for column in ("login", "group"):
            if not text[column]:
                raise Invalid(f"it has no {column}")
        # `syncd grants` prints the user's number, which tells them from a later holder of the login.
        number = by_heading.get("userid", "").strip() if "endedat" in by_heading else ""
        return WantedGrant(
            who=text["login"],
            group=text["group"],
            reason=text["reason"] or reason,
            until=read_end(text["until"]) if text["until"] else until,
            user_id=int(number) if number.isdecimal() else None,
            other_readings=other_readings(raw["login"], raw["group"]) if is_assumed else (),
        )
