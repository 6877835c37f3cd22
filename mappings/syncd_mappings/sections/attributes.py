"""The `attributes:` section, and the names of directory attributes in any section."""

import re
from functools import lru_cache

from syncd_mappings.dn import fold_value
from syncd_mappings.problems import quote
from syncd_mappings.secret_attributes import holds_secret
from syncd_mappings.text import nearest
from syncd_mappings.yaml_tree import Node, Text
from syncd_mappings.yaml_values import YamlReader

DEFAULT_FIELDS = (
    *("first_name", "last_name", "display_name", "email", "phone", "mobile"),
    *("title", "department", "manager"),
)
_USUAL_ATTRIBUTES = {
    "first_name": ("givenName",),
    "last_name": ("sn",),
    "display_name": ("displayName",),
    "email": ("mail",),
    "phone": ("telephoneNumber",),
    "login": ("uid", "sAMAccountName"),
}
# A field is a column of the CSV export, beside these.
_RESERVED_FIELDS = ("login", "kind", "source", "status", "reason", "rank", "groups", "refused", "password")

_COMMON = (
    *("businessCategory", "company", "department", "departmentNumber", "description", "displayName"),
    *("distinguishedName", "division", "employeeID", "employeeNumber", "employeeType", "gidNumber"),
    *("givenName", "homePhone", "initials", "ipPhone", "mail", "manager", "memberOf", "mobile"),
    *("objectClass", "physicalDeliveryOfficeName", "postalCode", "preferredLanguage", "roomNumber"),
    *("sAMAccountName", "telephoneNumber", "title", "uidNumber", "userAccountControl", "userPrincipalName"),
    "sn",
)
_CHANGED_BY_SIGNING_IN = frozenset(
    name.lower()
    for name in (
        # Active Directory
        *("lastLogon", "lastLogonTimestamp", "lastLogoff", "logonCount", "badPwdCount", "badPasswordTime"),
        *("msDS-LastSuccessfulInteractiveLogonTime", "msDS-LastFailedInteractiveLogonTime"),
        "msDS-FailedInteractiveLogonCount",
        # OpenLDAP, 389 Directory Server and Kerberos
        *("authTimestamp", "pwdLastSuccess", "pwdFailureTime", "lastLoginTime", "lastLoginHistory"),
        *("passwordRetryCount", "krbLastSuccessfulAuth", "krbLastFailedAuth", "krbLoginFailedCount"),
        # Others
        *("lastLogin", "loginTime", "sambaLogonTime", "ds-pwp-last-login-time", "ds-last-login-time"),
    )
)


def read_fields(reader: YamlReader, sections: list[Node], applied: bool) -> dict[str, tuple[str, ...]]:
    fields = {}
    for name, body in reader.definitions(sections, "attributes", "field"):
        field = fold_value(name.value)
        if not re.fullmatch("[a-z][a-z0-9_]*", field):
            advice = reader.suggest(field, DEFAULT_FIELDS)
            reader.error(name.place, f"field {quote(field)} may hold only letters, digits and _{advice}")
        elif field in _RESERVED_FIELDS and not applied:
            advice = "; set login_attribute in the source's settings" if field == "login" else ""
            reader.error(name.place, f"{quote(field)} is not a field that an attribute can fill{advice}")
        elif field not in DEFAULT_FIELDS and (near := nearest(field, DEFAULT_FIELDS, 0.85)):
            reader.warn(name.place, f"{quote(field)} is a new field; did you mean {quote(near)}?")
        attributes = []
        for text in reader.texts(body, f"field {quote(field)}"):
            attributes.append(read_attribute(reader, text))
            if attributes[-1] in _CHANGED_BY_SIGNING_IN:
                reader.warn(
                    text.place,
                    f"{quote(text.value)} changes as people sign in, and each new value of the field "
                    f"{quote(field)} is kept in the history. A rule can test the attribute with no field",
                )
        fields[field] = tuple(dict.fromkeys(attributes))
    return dict(sorted(fields.items()))


def warn_of_field_names(reader: YamlReader, fields: dict[str, tuple[str, ...]]) -> None:
    """Warn of conditions that name a local field: they ask the directory, which does not know it."""
    attributes = {name for some in fields.values() for name in some}
    for text in reader.asked_attributes:
        name = fold_value(text.value)
        if name not in attributes and (meant := fields.get(name) or _USUAL_ATTRIBUTES.get(name)):
            message = f"{quote(text.value)} is a local field, but a condition takes the directory's attribute"
            reader.warn(text.place, f"{message}; did you mean {' or '.join(map(quote, meant))}?")


def read_attribute(reader: YamlReader, text: Text) -> str:
    name, shown = fold_value(text.value), quote(text.value)
    if holds_secret(name):
        reader.error(text.place, f"{shown} holds a password or a key, which syncd never reads")
    elif name == "dn":
        reader.error(text.place, "the DN is not an attribute; to ask where an entry is, use `under`")
    elif not re.fullmatch("[a-z][a-z0-9-]*", name):
        message = f"{shown} is not the plain name of a directory attribute (letters, digits and hyphens)"
        reader.error(text.place, message + reader.suggest(_USUAL_ATTRIBUTES.get(name, (name,))[0], _COMMON))
    elif near := _misspelt(name):
        reader.warn(text.place, f"attribute {shown} is unusual; did you mean {quote(near)}?")
    return name


@lru_cache(maxsize=1024)
def _misspelt(name: str) -> str | None:
    near = nearest(name, _COMMON, 0.88)
    return None if near is None or near.lower() == name else near
