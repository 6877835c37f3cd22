"""The paths of SCIM attributes that settings may name (RFC 7644, section 3.10)."""

import re
from functools import cache
from typing import NamedTuple

CORE_USER = "urn:ietf:params:scim:schemas:core:2.0:User"

_NAME = r"[A-Za-z][A-Za-z0-9_-]*"
_PATH = re.compile(
    rf"(?:(?P<schema>urn:[A-Za-z0-9:._-]+):)?(?P<attribute>{_NAME})"
    rf'(?:\[type eq "(?P<type>[A-Za-z0-9_-]+)"\])?(?:\.(?P<part>{_NAME}))?'
)


class ScimPath(NamedTuple):
    """For `addresses[type eq "work"].locality`, the attribute, type and part are those three words."""

    schema: str  # empty for the core schema
    attribute: str
    type: str
    part: str

    @property
    def whole_attribute(self) -> str:
        return f"{self.schema}:{self.attribute}" if self.schema else self.attribute


@cache
def parse_scim_path(text: str) -> ScimPath:
    found = _PATH.fullmatch(text)
    if found is None or (found["type"] and not found["part"]):
        raise ValueError(
            f"{text!r} is not the path of a SCIM attribute, such as nickName, name.middleName, "
            'addresses[type eq "work"].locality or urn:...:User:employeeNumber'
        )
    schema = found["schema"] or ""
    if schema.lower() == CORE_USER.lower():
        schema = ""
    return ScimPath(schema, found["attribute"], found["type"] or "", found["part"] or "")
