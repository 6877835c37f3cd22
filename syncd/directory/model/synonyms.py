"""The several names of one attribute: a server asked for `surname` answers with `sn`."""

import re
from collections.abc import Iterable

# Each row is the lower-case names of one attribute.
Synonyms = tuple[tuple[str, ...], ...]

# For a source that shows no schema, such as an LDIF.
STANDARD_SYNONYMS: Synonyms = (
    ("c", "countryname"),
    ("cn", "commonname"),
    ("co", "friendlycountryname"),
    ("dc", "domaincomponent"),
    ("drink", "favouritedrink"),
    ("email", "emailaddress", "pkcs9email"),
    ("facsimiletelephonenumber", "fax"),
    ("givenname", "gn"),
    ("homephone", "hometelephonenumber"),
    ("l", "localityname"),
    ("mail", "rfc822mailbox"),
    ("mobile", "mobiletelephonenumber"),
    ("o", "organizationname"),
    ("ou", "organizationalunitname"),
    ("pager", "pagertelephonenumber"),
    ("sn", "surname"),
    ("st", "stateorprovincename"),
    ("street", "streetaddress"),
    ("uid", "userid"),
)

# RFC 4512, section 4.1.2: ( OID NAME 'one' ... or ( OID NAME ( 'one' 'two' ) ...
_DEFINITION = re.compile(r"\(\s*(\S+)\s+NAME\s+('[^']*'|\([^)]*\))")


def parse_synonyms(attribute_types: Iterable[bytes]) -> Synonyms:
    """Return the names and OID of each attribute that a subschema entry defines."""
    found = (_DEFINITION.match(value.decode(errors="replace")) for value in attribute_types)
    return tuple((*re.findall("'([^']+)'", m[2].lower()), m[1].lower()) for m in found if m)


def other_spellings(names: Iterable[str], synonyms: Synonyms) -> dict[str, tuple[str, ...]]:
    """Map each spelling that a source might answer with to those of `names` that it stands for."""
    rows = {name: row for row in synonyms for name in row}
    spellings: dict[str, tuple[str, ...]] = {}
    for name in sorted(set(names)):
        plain, semicolon, options = name.partition(";")
        for other in sorted(set(rows.get(plain, ())) - {plain}):
            spelling = other + semicolon + options
            spellings[spelling] = (*spellings.get(spelling, ()), name)
    return spellings
