"""Lists come a page at a time. A cursor names the last item seen, so writes shift no later page."""

from base64 import b64decode, urlsafe_b64encode
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from syncd_store.errors import Invalid
from syncd_store.output.records import Record
from syncd_store.users import storable

T = TypeVar("T")
LARGEST_ID = 2**31 - 1
BAD_CURSOR = "the cursor is not one that this list gave"


class Page(BaseModel, Generic[T]):
    items: list[T]
    next: str | None = Field(description="The cursor of the next page; null on the last.")


class Paging(BaseModel):
    # A misspelt filter must not pass for one that everybody matches.
    model_config = ConfigDict(extra="forbid")

    limit: int = Field(100, ge=1, le=1000)
    cursor: str = Field("", max_length=8192, description="The `next` of the page before.")

    def after(self) -> str:
        """Return the key of the last item of the page before, which is empty on the first page."""
        try:
            key = b64decode(self.cursor + "=" * (-len(self.cursor) % 4), b"-_", validate=True).decode()
        except ValueError:
            raise Invalid(BAD_CURSOR) from None
        if not storable(key):
            raise Invalid(BAD_CURSOR)
        return key

    def after_id(self, largest: int = LARGEST_ID) -> int | None:
        return cursor_number(self.after(), largest) if self.cursor else None

    def page(self, found: Sequence[T], key: Callable[[T], object]) -> Record:
        """Cut `found` to one page. It must run past the limit if there is another page."""
        items = found[: self.limit]
        last = str(key(items[-1])) if len(found) > self.limit else None
        return {"items": items, "next": last and cursor_of(last)}

    def page_by(self, field: str, records: Sequence[Mapping[str, Any]]) -> Record:
        """Cut one page from a whole list, which must be in order of that field."""
        after = self.after()
        return self.page([each for each in records if each[field] > after], lambda record: record[field])


def cursor_of(key: str) -> str:
    return urlsafe_b64encode(key.encode()).decode().rstrip("=")


def cursor_number(key: str, largest: int = LARGEST_ID) -> int:
    if not (key.isascii() and key.isdigit() and len(key) <= len(str(largest)) and 0 < int(key) <= largest):
        raise Invalid(BAD_CURSOR)
    return int(key)
