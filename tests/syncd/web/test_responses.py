"""The API's models are made from the records of `--json`."""

from typing import Annotated, NotRequired, TypedDict

from syncd.web.api.responses import model_of
from syncd_store.output.marks import Api


class TeamRecord(TypedDict):
    name: str
    size: Annotated[int, Api.MAY_HIDE]
    teams: "list[TeamRecord]"
    tags: NotRequired[list[str]]
    note: NotRequired[str]
    old_name: NotRequired[Annotated[str, Api.LEAVES_OUT]]


class SiteRecord(TypedDict):
    teams: dict[str, TeamRecord | None]


def test_a_schema_has_the_name_and_the_keys_of_its_record():
    team = model_of(SiteRecord).model_json_schema()["$defs"]["Team"]
    assert list(team["properties"]) == ["name", "size", "teams", "tags", "note"]
    assert team["required"] == ["name", "size", "teams"]
    assert team["properties"]["size"]["description"] == "Null if the caller may not see it."
    assert team["properties"]["teams"]["items"] == {"$ref": "#/$defs/Team"}


def test_a_response_may_hide_a_value_and_lacks_what_the_api_leaves_out():
    team = {"name": "a", "size": None, "teams": [], "old_name": "b"}
    assert model_of(SiteRecord).model_validate({"teams": {"a": team}}).model_dump() == {
        "teams": {"a": {"name": "a", "size": None, "teams": [], "tags": [], "note": None}}
    }
