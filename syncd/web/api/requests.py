"""What requests may hold."""

from typing import Annotated, Literal

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from syncd.text.durations import parse_end, parse_time
from syncd_store.errors import Invalid
from syncd_store.model.catalogue import HIGHEST_RANK, LOWEST_RANK
from syncd_store.users import storable

MOST_CHECKS = 1000
MOST_GROUP_PATTERNS = 20


def _require_storable(text: str) -> str:
    if not storable(text):
        raise ValueError("text cannot hold a NUL or half of a surrogate pair")
    return text


Text = Annotated[str, Field(max_length=1024), AfterValidator(_require_storable)]
Name = Annotated[str, Field(min_length=1, max_length=1024), AfterValidator(_require_storable)]
GroupPattern = Annotated[str, Field(max_length=200), AfterValidator(_require_storable)]
Rank = Annotated[int, Field(ge=HIGHEST_RANK, le=LOWEST_RANK)]


def moment_of(field: str, text: str, *, end: bool) -> float:
    try:
        return parse_time(text, end=end)
    except ValueError as mistake:
        raise Invalid(f"{field}: {mistake}") from None


class Body(BaseModel):
    # A misspelt "seconds" must not make a grant permanent, nor `true` pass for rank 1.
    model_config = ConfigDict(extra="forbid", strict=True)


class Question(Body):
    login: Text
    level: Literal["read", "update"]
    application: Text
    resource: Text


class OwnQuestion(Body):
    level: Literal["read", "update"]
    application: Name
    resource: Name
    group: list[GroupPattern] = Field(
        [],
        max_length=MOST_GROUP_PATTERNS,
        description="Only these groups go in X-Syncd-Groups: names, or patterns with * and ?. "
        "One empty value leaves the header out. It has no bearing on the decision.",
    )


class Questions(Body):
    checks: list[Question] = Field(max_length=MOST_CHECKS)


class NewUser(Body):
    login: Name
    kind: Literal["end", "application"] = "end"
    rank: Rank | None = None
    attributes: dict[Text, Text] = {}
    password: Text | None = None


class NewAttributes(Body):
    attributes: dict[Text, Text] = Field(description="An empty value removes the attribute.")


class NewRank(Body):
    rank: Rank | None = Field(description="Null unpins a directory user's rank.")


class NewPassword(Body):
    password: Text


class Why(Body):
    reason: Text = ""


class _ForATime(Body):
    login: Name
    group: Name
    reason: Text = ""
    seconds: float | None = None
    until: Name | None = Field(
        None,
        description="When it ends, in place of `seconds`: a time, such as ISO 8601. A day means its end.",
    )

    def term(self) -> dict[str, float | None]:
        """Return the arguments that say how long it lasts."""
        try:
            return {"seconds": self.seconds, "until": None if self.until is None else parse_end(self.until)}
        except ValueError as mistake:
            raise Invalid(f"until: {mistake}") from None


class NewGrant(_ForATime):
    seconds: float | None = Field(None, gt=0, description="How long it lasts; by default, until revoked.")


class NewDeny(_ForATime):
    seconds: float | None = Field(None, gt=0, description="How long it lasts; by default, until lifted.")


class Approval(Body):
    fingerprints: dict[Text, Text] = Field(min_length=1, description="Of each source's hold, as shown.")
    users: list[Name] = Field([], max_length=1000, description="Only these users' changes.")
    kinds: list[Literal["deactivation", "reactivation", "loss", "promotion", "vanished"]] = Field(
        [], description="Only changes of these kinds."
    )
    reason: Text = ""


class SignIn(Body):
    login: Name


async def invalid_as_json(request: Request, error: Exception) -> JSONResponse:
    """Answer an invalid request. FastAPI would quote the input, which may be a password or not JSON."""
    assert isinstance(error, RequestValidationError)
    faults = (f"{'.'.join(map(str, fault['loc']))[:200]}: {fault['msg']}" for fault in error.errors()[:10])
    return JSONResponse({"detail": "; ".join(faults).encode(errors="replace").decode()}, 422)
