"""What each setting may hold. No message here quotes a URL or a password."""

import json
import os
import re
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, SecretStr
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from mappings.dn import DnError, normalize
from mappings.text import TextError, read_text
from syncd.addresses import split_address
from syncd.directory.filters import parse_filter
from syncd.durations import parse_duration

_PASSWORD_LIMIT = 64 * 1024


class SettingsError(Exception):
    """Mistakes in the settings, one a line, each with its place and none with a secret."""

    def __init__(self, *problems: str) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


def variable_name(*keys: str) -> str:
    return "SYNCD_" + "__".join(re.sub(r"[^A-Z0-9]", "_", key.upper()) for key in keys)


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
    if not isinstance(value, str) or len(value.split()) < 5:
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
    return name


def _ldap_url(url: str) -> str:
    if "@" in url:
        raise ValueError("must hold no user or password: use bind_dn and password_file")
    try:
        parts = urlsplit(url)
        sound = parts.scheme in ("ldap", "ldaps") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or re.search(r"\s|,", parts.netloc):
        raise ValueError("should be ldaps://host or ldap://host, with an optional :port")
    if parts.path.strip("/") or parts.query or parts.fragment:
        raise ValueError("should end after the host and port: use base_dn and user_filter for the rest")
    return url


def _address(text: str) -> str:
    split_address(text)
    return text


def _store_url(url: str) -> str:
    scheme, separator, rest = url.partition("://")
    if separator and scheme in ("postgres", "postgresql", "postgresql+psycopg"):
        return f"postgresql://{rest}" if scheme == "postgres" else url
    if scheme != "sqlite" or not rest.startswith("/") or rest[1:].partition("?")[0] in ("", ":memory:"):
        raise ValueError("should be sqlite:///relative.db, sqlite:////absolute.db or postgresql://...")
    return url


_Text = Annotated[str, BeforeValidator(_text)]
_Path = Annotated[Path, BeforeValidator(_text)]
_Dn = Annotated[_Text, AfterValidator(_dn)]
_Dns = Annotated[list[_Dn], BeforeValidator(_list)]
_Filter = Annotated[_Text, AfterValidator(_filter)]
_Attribute = Annotated[_Text, AfterValidator(_attribute)]
_Count = Annotated[int, BeforeValidator(_number)]
_Retention = Annotated[float, Field(ge=0), BeforeValidator(_seconds)]
_Duration = Annotated[float, Field(gt=0), BeforeValidator(_seconds)]
_Address = Annotated[_Text, AfterValidator(_address)]
_Kind = Annotated[
    Literal["auto", "active-directory", "openldap", "389", "freeipa", "generic"],
    BeforeValidator(lambda value: str(value).lower()),
]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, defer_build=True)


class StoreSettings(_Section):
    url: Annotated[_Text, AfterValidator(_store_url)] = Field(default="sqlite:///syncd.db", repr=False)


class GuardSettings(_Section):
    enabled: bool = True
    max_count: _Count = Field(default=500, ge=0)
    max_percent: Annotated[float, BeforeValidator(_number)] = Field(default=10, ge=0, le=100)
    min_count: _Count = Field(default=10, ge=0)
    window: _Duration = 3600.0
    privileged_rank: _Count = Field(default=3, ge=1, le=9)


class SupportSettings(_Section):
    rank: _Count | None = Field(default=None, ge=1, le=10)
    groups: Annotated[list[_Text], BeforeValidator(_list)] = ["Standard CCM Read Only"]


class LogSettings(_Section):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class MetricsSettings(_Section):
    listen: _Address | None = None


class WebhookSettings(_Section):
    url: SecretStr | None = None
    url_file: _Path | None = None
    after: _Retention = 600.0

    @property
    def enabled(self) -> bool:
        return bool(self.url or self.url_file)

    def address(self) -> str:
        url = self.url.get_secret_value() if self.url else ""
        if self.url_file and not url:
            url = _read_secret(credential(self.url_file.name) or self.url_file, "webhook", "URL").strip()
        if not re.fullmatch(r"https?://[\w.:\[\]-]+([/?][!-~]*)?", url, re.ASCII):
            raise SettingsError("webhook: the URL should be http(s)://HOST/PATH, in ASCII, with no user@")
        return url


class SourceSettings(_Section):
    name: str = ""  # of its table; not a key
    urls: Annotated[list[Annotated[_Text, AfterValidator(_ldap_url)]], BeforeValidator(_list)] = []
    ldif: _Path | None = None
    kind: _Kind = "auto"
    base_dn: _Dn | None = None
    bind_dn: _Text | None = None  # AD also takes user@domain and DOMAIN\user
    anonymous: bool = False
    password_file: _Path | None = None
    password: SecretStr | None = None
    ca_file: _Path | None = None
    insecure_plaintext: bool = False
    user_filter: _Filter | None = None
    group_filter: _Filter | None = None
    user_bases: _Dns = []
    group_bases: _Dns = []
    login_attribute: _Attribute | None = None
    id_attribute: _Attribute | None = None
    extra_attributes: Annotated[list[_Attribute], BeforeValidator(_list)] = []
    activity_attribute: _Attribute | None = None
    takeover: bool = False
    retention: _Retention | None = None
    page_size: _Count = Field(default=1000, ge=1, le=2**31 - 1)
    attempts: _Count = Field(default=2, ge=1, le=100)
    connect_timeout: _Duration = 10.0
    read_timeout: _Duration = 60.0
    deadline: _Duration = 1800.0
    poll: _Duration = 5.0
    stale_after: _Duration | None = None
    sweep: _Duration = 300.0
    full: Annotated[float | str, BeforeValidator(_schedule)] = 86400.0
    timezone: Annotated[_Text, AfterValidator(_timezone)] | None = None

    def bind_password(self) -> str:
        """Read on each call: most commands need no secret, and a daemon should see a rotated one."""
        variable = variable_name("sources", self.name, "password")
        name = self.password_file.name if self.password_file else f"{self.name}-password"
        place = f"sources.{self.name}"
        path = credential(name) or self.password_file
        if self.password is not None:
            origin, text = variable, self.password.get_secret_value()
        elif path is None:
            raise SettingsError(
                f"{place}: no password: set password_file, {variable} or the systemd credential {name}"
            )
        else:
            origin, text = str(path), _read_secret(path, place, "password")
        password = re.sub(r"\r?\n\Z", "", text.removeprefix("\ufeff"))
        if not password:
            # A server takes an empty password for an anonymous bind, and answers with success.
            raise SettingsError(f"{place}: the password in {origin} is empty")
        if re.search("[\ud800-\udfff]", password):
            raise SettingsError(f"{place}: the password in {origin} is not UTF-8")
        return password


def credential(name: str) -> Path | None:
    """The file that systemd's LoadCredential= gives under this name, if it does."""
    folder = os.environ.get("CREDENTIALS_DIRECTORY")
    return Path(folder, name) if folder and os.path.lexists(Path(folder, name)) else None


def _read_secret(path: Path, place: str, what: str) -> str:
    try:
        return read_text(path, _PASSWORD_LIMIT)
    except TextError:
        pass  # Its message may point at a byte of the secret.
    try:
        path.open("rb").close()
        why = f"it is not UTF-8 or UTF-16 text of at most {_PASSWORD_LIMIT // 1024} KiB"
    except OSError as error:
        why = str(error.strerror).lower()
    raise SettingsError(f"{place}: cannot read the {what} from {path}: {why}")


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="SYNCD_", env_nested_delimiter="__", extra="forbid", hide_input_in_errors=True
    )

    path: Path  # the file; not a key
    mappings: _Path = Path("mappings")
    store: StoreSettings = Field(default_factory=StoreSettings)
    retention: _Retention = 30 * 86400.0
    sources: dict[str, SourceSettings] = {}
    guard: GuardSettings = Field(default_factory=GuardSettings)
    keep_runs: _Retention = 90 * 86400.0
    disable_unused_days: _Count = Field(default=0, ge=0, le=36500)
    maintenance_time: Annotated[str, BeforeValidator(_time_of_day)] = "03:00"
    timezone: Annotated[_Text, AfterValidator(_timezone)] | None = None
    support: SupportSettings = Field(default_factory=SupportSettings)
    log: LogSettings = Field(default_factory=LogSettings)
    metrics: MetricsSettings = Field(default_factory=MetricsSettings)
    webhook: WebhookSettings = Field(default_factory=WebhookSettings)

    def retention_of(self, source: str) -> float:
        own = self.sources[source].retention
        return self.retention if own is None else own

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        # load_settings lays the environment over the file itself, to know where each value came from.
        return (init_settings,)
