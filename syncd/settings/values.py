"""What each kind of setting may hold. No message here quotes a URL or a password."""

import ipaddress
import json
import re
from datetime import datetime
from enum import Enum, auto
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args
from urllib.parse import SplitResult, urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, Field, SecretStr

from syncd.directory.model.filters import parse_filter
from syncd.settings.srv_names import split_srv
from syncd.system.addresses import split_address
from syncd.text.durations import parse_duration
from syncd_mappings.dn import DnError, normalize
from syncd_mappings.secret_attributes import holds_secret
from syncd_mappings.spellings.durations import read_duration
from syncd_store.db.urls import checked_url


class Holds(Enum):
    """A mark on a type whose settings need care outside validation. `keys_holding` finds them."""

    DURATION = auto()  # In the file, it needs a unit.
    SECRET = auto()  # It is refused in the file.
    PRIVATE_FILE = auto()  # `doctor` fails if every user can read it.
    CREDENTIAL = auto()  # A systemd credential with the file's name is used in its place.


def keys_holding(table: type[BaseModel], mark: Holds) -> list[str]:
    return [key for key, marks in _marks_by_key(table).items() if mark in marks]


@cache
def _marks_by_key(table: type[BaseModel]) -> dict[str, list[Holds]]:
    marks = {}
    for key, field in table.model_fields.items():
        parts = list(field.metadata)
        # In `Duration | None`, the mark stays on the member of the union.
        for member in get_args(field.annotation):
            parts += getattr(member, "__metadata__", ())
        marks[key] = [part for part in parts if isinstance(part, Holds)]
    return marks


def _text(value: Any) -> Any:
    if isinstance(value, str):
        if not value.strip():
            raise ValueError("is empty: give a value, or leave the key out")
        # "CORP\tom" is valid TOML, and holds a tab.
        if re.search(r"[\x00-\x1f\x7f]", value):
            raise ValueError("holds a control character: put text with a backslash in 'single quotes'")
    return value


def _list(value: Any) -> Any:
    """A variable holds a JSON list or one item: commas cannot separate DNs."""
    if not isinstance(value, str):
        return value
    try:
        return json.loads(value) if value.lstrip().startswith("[") else [value]
    except (ValueError, RecursionError):
        raise ValueError('should be one item, or a JSON list such as ["a", "b"]') from None


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("should be a number")
    return value


def _seconds(value: Any) -> Any:
    return parse_duration(value) if isinstance(value, str) else value


def _schedule(value: Any) -> Any:
    # A duration in words, such as "1 day and 12 hours", can have as many as a cron line.
    if not isinstance(value, str) or len(value.split()) < 5 or read_duration(value) is not None:
        try:
            seconds = _seconds(value)
        except ValueError as error:
            raise ValueError(f'{error}, or a cron line such as "0 3 * * *"') from None
        if not isinstance(seconds, int | float) or seconds <= 0:
            raise ValueError("should be a duration above zero, or a cron line")
        return float(seconds)
    from cronsim import CronSim, CronSimError

    try:
        next(CronSim(value, datetime.now()))
    except (CronSimError, StopIteration) as error:
        raise ValueError(f"is not a usable cron line: {str(error).lower() or 'it never comes due'}") from None
    return value


def _time_of_day(value: Any) -> str:
    if not (match := re.fullmatch(r"(([01]?[0-9]|2[0-3]):[0-5][0-9])(:00)?", str(value))):
        raise ValueError('should be a time of day, such as "03:00"')
    return match[1]


def _timezone(name: str) -> str:
    from zoneinfo import ZoneInfo

    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise ValueError(f'{name!r} is not a time zone of this system, such as "Europe/Paris"') from None
    return name


def _dn(text: str) -> str:
    try:
        normalize(text)
    except DnError as error:
        raise ValueError(str(error)) from None
    return text


def _filter(text: str) -> str:
    parse_filter(text)
    return text.strip()


def _attribute(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*(;[A-Za-z0-9_-]+)*", name):
        raise ValueError(f"{name!r} is not an attribute name")
    if holds_secret(name):
        raise ValueError(f"{name!r} holds a password or a key, which syncd never reads")
    return name


def _split_url(url: str, *schemes: str) -> SplitResult | None:
    """Split the URL, or return None if it has another scheme, no host or a bad port."""
    try:
        parts = urlsplit(url)
        return parts if parts.scheme in schemes and parts.hostname and parts.port != 0 else None
    except ValueError:
        return None


def _ldap_url(url: str) -> str:
    if "@" in url:
        raise ValueError("must hold no user or password: use bind_dn and password_file")
    parts = _split_url(url, "ldap", "ldaps")
    if not parts or re.search(r"\s|,", parts.netloc):
        raise ValueError("should be ldaps://host or ldap://host, with an optional :port")
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("should end after the host and port: use base_dn and user_filter for the rest")
    return url


def _target_url(url: str) -> str:
    if "@" in url:
        raise ValueError("must hold no user or password: use token_file, or user and password_file")
    parts = _split_url(url, "http", "https")
    if not parts or not re.fullmatch("[!-~]+", url) or "?" in url or "#" in url:
        raise ValueError("should be https://HOST/PATH, in ASCII, with no ? or #")
    return parts.geturl().rstrip("/")


def _token_url(url: str) -> str:
    """Unlike a target's URL, it is used as it is written, with any query or final slash."""
    if "@" in url:
        raise ValueError("must hold no user or password: use client_id and secret_file")
    if not _split_url(url, "http", "https") or not re.fullmatch("[!-~]+", url) or "#" in url:
        raise ValueError("should be https://HOST/PATH, in ASCII, with no #")
    return url


def _rate(value: Any) -> float:
    """Turn a rate such as "600/m" into requests a second."""
    seconds = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60, "h": 3600, "hour": 3600}
    found = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([a-z]+)\s*", str(value).lower())
    if not found or not int(found[1]) or found[2] not in seconds:
        raise ValueError('should be a number of requests and a unit, such as "10/s", "600/m" or "1000/h"')
    return int(found[1]) / seconds[found[2]]


def _field_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(f"{name!r} is not the name of a user's field, such as employee_number")
    return name


def _srv(text: str) -> str:
    split_srv(text)
    return text


def _address(text: str) -> str:
    split_address(text)
    return text


def _network(text: str) -> str:
    ipaddress.ip_network(text)
    return text


def _header_name(name: str) -> str:
    # Proxies differ on whether _ and - are the same, which lets a client's own header slip through.
    if not re.fullmatch(r"[A-Za-z0-9]+(-[A-Za-z0-9]+)*", name):
        raise ValueError('should be a header name of letters, digits and -, such as "X-Forwarded-User"')
    return name


def _base_path(path: str) -> str:
    path = path.removesuffix("/")
    if not re.fullmatch(r"(/[A-Za-z0-9_~-][A-Za-z0-9._~-]*)*", path):
        raise ValueError(
            'should be a path such as "/syncd", whose parts hold only letters, digits and . _ ~ -'
        )
    return path


Text = Annotated[str, BeforeValidator(_text)]
FilePath = Annotated[Path, BeforeValidator(_text)]
Secret = Annotated[SecretStr, Holds.SECRET]
SecretFile = Annotated[FilePath, Holds.PRIVATE_FILE, Holds.CREDENTIAL]
CertificateFile = Annotated[FilePath, Holds.CREDENTIAL]
Dn = Annotated[Text, AfterValidator(_dn)]
Dns = Annotated[list[Dn], BeforeValidator(_list)]
Filter = Annotated[Text, AfterValidator(_filter)]
Attribute = Annotated[Text, AfterValidator(_attribute)]
Count = Annotated[int, BeforeValidator(_number)]
Retention = Annotated[float, Field(ge=0), BeforeValidator(_seconds), Holds.DURATION]
Duration = Annotated[float, Field(gt=0), BeforeValidator(_seconds), Holds.DURATION]
Address = Annotated[Text, AfterValidator(_address)]
HeaderName = Annotated[Text, AfterValidator(_header_name)]
BasePath = Annotated[str, AfterValidator(_base_path)]
Deltas = Literal["auto", "timestamps", "off"]
Kind = Annotated[
    Literal["auto", "active-directory", "openldap", "389", "freeipa", "generic"],
    BeforeValidator(lambda value: str(value).lower()),
]
LdapUrls = Annotated[list[Annotated[Text, AfterValidator(_ldap_url)]], BeforeValidator(_list)]
TargetUrl = Annotated[Text, AfterValidator(_target_url)]
TokenUrl = Annotated[Text, AfterValidator(_token_url)]
Rate = Annotated[float, BeforeValidator(_rate)]
FieldName = Annotated[Text, AfterValidator(_field_name)]
SrvName = Annotated[Text, AfterValidator(_srv)]
Networks = Annotated[list[Annotated[Text, AfterValidator(_network)]], BeforeValidator(_list)]
StoreUrl = Annotated[Text, AfterValidator(checked_url)]
Number = Annotated[float, BeforeValidator(_number)]
AS_LIST = BeforeValidator(_list)
Texts = Annotated[list[Text], AS_LIST]
Attributes = Annotated[list[Attribute], BeforeValidator(_list)]
Schedule = Annotated[float | str, BeforeValidator(_schedule), Holds.DURATION]
Timezone = Annotated[Text, AfterValidator(_timezone)]
TimeOfDay = Annotated[str, BeforeValidator(_time_of_day)]
