"""A filter's answer for an entry of a file, which has no schema: the usual matching rules are listed here."""

import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NoReturn

from syncd.directory.model.filters import Assertion, Filter, FilterError
from syncd.directory.model.records import RawAttributes
from syncd.directory.model.synonyms import STANDARD_SYNONYMS
from syncd.directory.model.values import BINARY_ATTRIBUTES, id_text
from syncd_mappings.comparisons import exact_time
from syncd_mappings.dn import first_value, fold_value, normalize

_Test = Callable[[bytes], bool]

_BIT_AND, _BIT_OR = "1.2.840.113556.1.4.803", "1.2.840.113556.1.4.804"
_IN_CHAIN = "1.2.840.113556.1.4.1941"
_ANY_VALUE = (b"", b"")  # the pieces of (name=*)
_COMPARE = {"=": operator.eq, ":=": operator.eq, ">=": operator.ge, "<=": operator.le}
_SUPERCLASS = {
    b"computer": b"user",
    b"user": b"organizationalperson",
    b"contact": b"organizationalperson",
    b"openldapperson": b"inetorgperson",
    b"inetorgperson": b"organizationalperson",
    b"organizationalperson": b"person",
    b"residentialperson": b"person",
}
# Active Directory reads a class name in an objectCategory filter as that class's default category.
_PERSON_CATEGORY = {"user", "contact", "inetorgperson", "organizationalperson"}


def _exact(value: bytes) -> str:
    return " ".join(value.decode().split())


def _caseless(value: bytes) -> str:
    return fold_value(value.decode())


def _telephone(value: bytes) -> str:
    return _caseless(value).replace(" ", "").replace("-", "")


def _dn(value: bytes) -> str:
    return normalize(value.decode())


def _category(value: bytes) -> str:
    name = (first_value(_dn(value)) if b"=" in value else _caseless(value)).replace("-", "")
    return "person" if name in _PERSON_CATEGORY else name


def _flags(value: bytes) -> int:
    return int(value) & 0xFFFFFFFF  # groupType is written signed or unsigned


_SYNTAXES: dict[Callable[[bytes], Any], str] = {
    _dn: "member uniquemember memberof ismemberof manager managedby directreports owner secretary seealso "
    "roleoccupant distinguishedname entrydn creatorsname modifiersname nsrole nsroledn pwdpolicysubentry",
    int: "uidnumber gidnumber primarygroupid useraccountcontrol samaccounttype accountexpires admincount "
    "pwdlastset lastlogon lastlogontimestamp lockouttime logoncount badpwdcount usnchanged usncreated "
    "shadowexpire shadowlastchange shadowmax shadowmin shadowinactive shadowwarning shadowflag",
    exact_time: "createtimestamp modifytimestamp whencreated whenchanged pwdaccountlockedtime pwdchangedtime "
    "pwdendtime pwdstarttime krbprincipalexpiration krbpasswordexpiration",
    _telephone: "telephonenumber mobile homephone pager",
    _exact: "memberuid homedirectory loginshell labeleduri",
    _flags: "grouptype",
    _category: "objectcategory",
}
_SYNTAX = {name: read for read, names in _SYNTAXES.items() for name in names.split()}
_RULES = {
    "caseignorematch": _caseless,
    "2.5.13.2": _caseless,
    "caseexactmatch": _exact,
    "2.5.13.5": _exact,
}
# Active Directory's street and streetAddress are two attributes.
_SPELLINGS = {name: row for row in STANDARD_SYNONYMS if "street" not in row for name in row}


@lru_cache(maxsize=64)
def compile_filter(filter: Filter) -> Callable[[RawAttributes], bool]:
    """Turn a filter into a test of an entry, or raise FilterError if only a server can judge it.

    It is refused here, whatever the entry, so that no answer depends on which part was tried first.
    """
    if isinstance(filter, Assertion):
        return _compile_assertion(filter)
    parts = [compile_filter(part) for part in filter.parts]
    if filter.operator == "!":
        return lambda entry: not parts[0](entry)
    combine = all if filter.operator == "&" else any
    return lambda entry: combine(part(entry) for part in parts)


def _compile_assertion(assertion: Assertion) -> Callable[[RawAttributes], bool]:
    name, *options = assertion.attribute.split(";")
    _refuse_what_needs_a_server(assertion, name)
    if name == "objectclass" and assertion.operator == "=" and len(assertion.pieces) == 1:
        return _class_test(assertion)
    if name == "objectclass" and assertion.pieces == _ANY_VALUE:
        return lambda entry: True
    spellings = _SPELLINGS.get(name, (name,))
    test = _value_test(assertion, spellings[0])
    prefixes = tuple(f"{spelling};" for spelling in spellings)

    def holds(entry: RawAttributes) -> bool:
        for description, values in entry.items():
            # RFC 4512, section 2.5.2: cn;lang-de is a kind of cn.
            if (description in spellings or description.startswith(prefixes)) and (
                not options or set(options) <= set(description.split(";")[1:])
            ):
                try:
                    if any(map(test, values)):
                        return True
                except (ValueError, OverflowError):
                    _refuse(assertion, f"this entry's {name}, whose value is malformed")
        return False

    return holds


def _refuse_what_needs_a_server(assertion: Assertion, name: str) -> None:
    if assertion.in_dn or not name:
        _refuse(assertion, "a match on the DN's parts, or on every attribute; use user_bases or group_bases")
    if name == "anr" or name[0].isdigit():
        _refuse(assertion, f"{name}; name the attribute itself")
    if assertion.operator == "~=":
        _refuse(assertion, "an approximate match")


def _class_test(assertion: Assertion) -> Callable[[RawAttributes], bool]:
    wanted = assertion.pieces[0].strip().lower()
    if re.fullmatch(rb"[0-9.]+", wanted):
        _refuse(assertion, "a class given by number; use its name")
    if wanted == b"top":
        return lambda entry: True
    # An export need not list an entry's superclasses.
    classes = {wanted}
    while subclasses := {name for name, parent in _SUPERCLASS.items() if parent in classes} - classes:
        classes |= subclasses
    return lambda entry: any(value.rstrip().lower() in classes for value in entry.get("objectclass", ()))


def _value_test(assertion: Assertion, name: str) -> _Test:
    pieces, read = assertion.pieces, _SYNTAX.get(name, _caseless)
    if pieces == _ANY_VALUE:
        return lambda value: True
    if assertion.rule == _IN_CHAIN:
        _refuse(assertion, "nested membership; use member_of in a rule")
    if assertion.rule and assertion.rule not in (*_RULES, _BIT_AND, _BIT_OR):
        _refuse(assertion, f"the matching rule {assertion.rule}")
    if assertion.operator in (">=", "<=") and read not in (int, exact_time):
        _refuse(assertion, f"the order of {name} values")
    is_text = read in (_caseless, _exact, _telephone) and name not in (*BINARY_ATTRIBUTES, "objectclass")
    if (len(pieces) > 1 or assertion.rule in _RULES) and not is_text:
        _refuse(assertion, f"a wildcard or text rule on {name}, which is not text")
    if name in BINARY_ATTRIBUTES:
        return lambda value: id_text(name, value) == id_text(name, pieces[0])
    read = _RULES.get(assertion.rule, read)
    try:
        if assertion.rule in (_BIT_AND, _BIT_OR):
            mask = _flags(pieces[0])
            if assertion.rule == _BIT_AND:
                return lambda value: int(value) & mask == mask
            return lambda value: int(value) & mask != 0
        test = _substring_test(pieces, read) if len(pieces) > 1 else _comparison(assertion, read)
    except (ValueError, OverflowError):
        _refuse(assertion, f"this value, which is not one that {name} can have")
    if is_text:
        # Bad bytes in one person's title are reported with that person, and must not stop the read.
        return lambda value: test(value if value.isascii() else value.decode(errors="replace").encode())
    return test


def _comparison(assertion: Assertion, read: Callable[[bytes], Any]) -> _Test:
    wanted, compare = read(assertion.pieces[0]), _COMPARE[assertion.operator]
    return lambda value: bool(compare(read(value), wanted))


def _substring_test(pieces: tuple[bytes, ...], read: Callable[[bytes], str]) -> _Test:
    # The digits keep a space beside a wildcard from being trimmed.
    first, last = read(pieces[0] + b"0")[:-1], read(b"0" + pieces[-1])[1:]
    middle = [read(b"0" + piece + b"0")[1:-1] for piece in pieces[1:-1]]

    def test(value: bytes) -> bool:
        text, at = read(value), len(first)
        if not text.startswith(first):
            return False
        for piece in middle:
            if (at := text.find(piece, at)) < 0:
                return False
            at += len(piece)
        return text.endswith(last, at)

    return test


def _refuse(assertion: Assertion, what: str) -> NoReturn:
    raise FilterError(
        f"position {assertion.position} of the filter: only a server can judge {what}"
    ) from None
