"""The settings, table by table, with their defaults."""

import re
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, SecretStr

from syncd.settings.binds import Bind, implied_binds
from syncd.settings.errors import SettingsError
from syncd.settings.secrets import credential, read_secret, secret_file
from syncd.settings.values import (
    Address,
    Attribute,
    Attributes,
    BasePath,
    Count,
    Deltas,
    Dn,
    Dns,
    Duration,
    FilePath,
    Filter,
    HeaderName,
    Kind,
    LdapUrls,
    Networks,
    Number,
    Retention,
    Schedule,
    SrvName,
    StoreUrl,
    TargetUrl,
    Text,
    Texts,
    TimeOfDay,
    Timezone,
)

PREFIX = "SYNCD_"


def variable_name(*keys: str) -> str:
    return PREFIX + "__".join(re.sub(r"[^A-Z0-9]", "_", key.upper()) for key in keys)


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, defer_build=True)


class StoreSettings(_Section):
    url: StoreUrl = Field(default="sqlite:///syncd.db", repr=False)


class GuardSettings(_Section):
    enabled: bool = True
    max_count: Count = Field(default=500, ge=0)
    max_percent: Number = Field(default=10, ge=0, le=100)
    min_count: Count = Field(default=10, ge=0)
    max_promotions: Count | None = Field(default=None, ge=0)
    window: Duration = 3600.0
    privileged_rank: Count = Field(default=3, ge=1, le=9)


class SupportSettings(_Section):
    rank: Count | None = Field(default=None, ge=1, le=10)
    groups: Texts = ["Standard CCM Read Only"]


class LogSettings(_Section):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class MetricsSettings(_Section):
    listen: Address | None = None


class WebhookSettings(_Section):
    url: SecretStr | None = None
    url_file: FilePath | None = None
    after: Retention = 600.0

    @property
    def enabled(self) -> bool:
        return bool(self.url or self.url_file)

    def address(self) -> str:
        url = self.url.get_secret_value() if self.url else ""
        if self.url_file and not url:
            url = read_secret(secret_file(self.url_file), "webhook", "URL").strip()
        if not re.fullmatch(r"https?://[\w.:\[\]-]+([/?][!-~]*)?", url, re.ASCII):
            raise SettingsError("webhook: the URL should be http(s)://HOST/PATH, in ASCII, with no user@")
        return url


class WebSettings(_Section):
    listen: Address = "127.0.0.1:8080"
    tls_cert: FilePath | None = None
    tls_key: FilePath | None = None  # default: in the certificate's file
    proxies: Networks = []
    user_header: HeaderName | None = None
    base_path: BasePath = ""  # with no final slash
    keep_alive: Duration = 75.0  # longer than the 60 s for which nginx reuses an idle connection
    password_grant: bool = True
    access_token_lifetime: Duration = 3600.0
    refresh_token_lifetime: Duration = 30 * 86400.0
    session_lifetime: Duration = 8 * 3600.0
    max_failures_per_account: Count = Field(default=5, ge=1)
    max_failures_per_address: Count = Field(default=30, ge=1)
    failure_window: Duration = 900.0

    def key_file(self) -> Path | None:
        return self.tls_key and secret_file(self.tls_key)


class SourceSettings(_Section):
    name: str = ""  # of its table; not a key
    urls: LdapUrls = []
    srv: SrvName | None = None
    ldif: FilePath | None = None
    kind: Kind = "auto"
    base_dn: Dn | None = None
    bind: Bind | None = None  # see bind_method
    bind_dn: Text | None = None  # AD also takes user@domain and DOMAIN\user
    anonymous: bool = False
    password_file: FilePath | None = None
    password: SecretStr | None = None
    keytab: FilePath | None = None
    principal: Text | None = None
    client_cert: FilePath | None = None
    client_key: FilePath | None = None  # default: in the certificate's file
    ca_file: FilePath | None = None
    insecure_plaintext: bool = False
    user_filter: Filter | None = None
    group_filter: Filter | None = None
    user_bases: Dns = []
    group_bases: Dns = []
    login_attribute: Attribute | None = None
    id_attribute: Attribute | None = None
    extra_attributes: Attributes = []
    activity_attribute: Attribute | None = None
    nested_distribution_groups: bool = True
    takeover: bool = False
    retention: Retention | None = None
    deltas: Deltas = "auto"
    page_size: Count = Field(default=1000, ge=0, le=2**31 - 1)  # 0 for no paging
    attempts: Count = Field(default=2, ge=1, le=100)
    connect_timeout: Duration = 10.0
    read_timeout: Duration = 60.0
    deadline: Duration = 1800.0
    poll: Duration = 5.0
    listen: bool = True
    stale_after: Duration | None = None
    sweep: Duration = 300.0
    full: Schedule = 86400.0
    timezone: Timezone | None = None

    @property
    def bind_method(self) -> Bind:
        """An anonymous source's is "simple"."""
        implied = implied_binds(vars(self))
        return self.bind or (implied[0] if implied else "simple")

    def bind_password(self) -> str:
        """Read on each call: most commands need no secret, and a daemon should see a rotated one."""
        return _secret("sources", self.name, "password", self.password, self.password_file)


class TargetSettings(_Section):
    name: str = ""  # of its table; not a key
    kind: Literal["scim", "unified-cm"]
    url: TargetUrl  # with no final slash
    groups: Texts = Field(min_length=1)
    token_file: FilePath | None = None
    token: SecretStr | None = None
    user: Text | None = None
    password_file: FilePath | None = None
    password: SecretStr | None = None
    ca_file: FilePath | None = None
    insecure_plaintext: bool = False
    dialect: Literal["standard", "aws"] = "standard"
    user_name: Text = "login"
    remove_strangers: bool = False
    compare: Duration = 3600.0
    retry: Duration = 60.0
    timeout: Duration = 30.0

    def secret(self) -> str:
        """The token, or with `user` the password. Read on each call, as a source's password is."""
        if self.user:
            return _secret("targets", self.name, "password", self.password, self.password_file)
        token = _secret("targets", self.name, "token", self.token, self.token_file).strip()
        if not re.fullmatch("[!-~]+", token):
            raise SettingsError(f"targets.{self.name}: the token should be one word of printable ASCII")
        return token


def _secret(table: str, name: str, what: str, value: SecretStr | None, file: Path | None) -> str:
    variable, place = variable_name(table, name, what), f"{table}.{name}"
    credential_name = file.name if file else f"{name}-{what}"
    path = credential(credential_name) or file
    if value is not None:
        origin, text = variable, value.get_secret_value()
    elif path is None:
        raise SettingsError(
            f"{place}: no {what}: set {what}_file, {variable} or the systemd credential {credential_name}"
        )
    else:
        origin, text = str(path), read_secret(path, place, what)
    secret = re.sub(r"[\r\n]+\Z", "", text.removeprefix("\ufeff"))
    if not secret:
        # An LDAP server takes an empty password for an anonymous bind, and answers with success.
        raise SettingsError(f"{place}: the {what} in {origin} is empty")
    if re.search("[\ud800-\udfff]", secret):
        raise SettingsError(f"{place}: the {what} in {origin} is not UTF-8")
    return secret


class Settings(BaseModel):
    model_config = ConfigDict(extra="forbid", hide_input_in_errors=True, validate_default=True)

    path: Path  # the file; not a key
    mappings: FilePath = Path("mappings")
    store: StoreSettings = Field(default_factory=StoreSettings)
    retention: Retention = 30 * 86400.0
    sources: dict[str, SourceSettings] = {}
    targets: dict[str, TargetSettings] = {}
    guard: GuardSettings = Field(default_factory=GuardSettings)
    keep_runs: Retention = 90 * 86400.0
    disable_unused_days: Count = Field(default=0, ge=0, le=36500)
    maintenance_time: TimeOfDay = "03:00"
    timezone: Timezone | None = None
    support: SupportSettings = Field(default_factory=SupportSettings)
    web: WebSettings = Field(default_factory=WebSettings)
    log: LogSettings = Field(default_factory=LogSettings)
    metrics: MetricsSettings = Field(default_factory=MetricsSettings)
    webhook: WebhookSettings = Field(default_factory=WebhookSettings)

    def retention_of(self, source: str) -> float:
        own = self.sources[source].retention if source in self.sources else None
        return self.retention if own is None else own
