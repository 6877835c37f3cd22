"""The settings, table by table, with their defaults. effects.py explains the marks."""

# ruff: noqa: RUF012 (pydantic copies a mutable default, but ruff cannot see that Table is a model)

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field

from syncd.settings.binds import Bind, implied_binds
from syncd.settings.effects import ACCESS, ALWAYS, NOTHING, PLAN, READ, RESTART, Table
from syncd.settings.errors import SettingsError
from syncd.settings.secrets import find_secret, read_secret, secret_file
from syncd.settings.targets import BY_KIND, AnyTarget
from syncd.settings.values import (
    Address,
    Attribute,
    Attributes,
    BasePath,
    CertificateFile,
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
    Secret,
    SecretFile,
    SrvName,
    StoreUrl,
    Text,
    Texts,
    TimeOfDay,
    Timezone,
)


class StoreSettings(Table):
    url: Annotated[StoreUrl, RESTART] = Field(default="sqlite:///syncd.db", repr=False)


class GuardSettings(Table):
    enabled: Annotated[bool, PLAN | ACCESS | ALWAYS] = True
    max_count: Annotated[Count, PLAN | ACCESS | ALWAYS] = Field(default=500, ge=0)
    max_percent: Annotated[Number, PLAN | ACCESS | ALWAYS] = Field(default=10, ge=0, le=100)
    min_count: Annotated[Count, PLAN | ACCESS | ALWAYS] = Field(default=10, ge=0)
    max_promotions: Annotated[Count | None, PLAN | ACCESS | ALWAYS] = Field(default=None, ge=0)
    window: Annotated[Duration, PLAN | ACCESS | ALWAYS] = 3600.0
    privileged_rank: Annotated[Count, PLAN | ACCESS | ALWAYS] = Field(default=3, ge=1, le=9)


class SupportSettings(Table):
    rank: Annotated[Count | None, NOTHING] = Field(default=None, ge=1, le=10)
    groups: Annotated[Texts, NOTHING] = ["Standard CCM Read Only"]


class LogSettings(Table):
    format: Annotated[Literal["text", "json"], NOTHING] = "text"
    level: Annotated[Literal["debug", "info", "warning", "error"], NOTHING] = "info"


class MetricsSettings(Table):
    listen: Annotated[Address | None, RESTART] = None


class WebhookSettings(Table):
    url: Annotated[Secret | None, NOTHING] = None
    url_file: Annotated[SecretFile | None, NOTHING] = None
    after: Annotated[Retention, NOTHING] = 600.0
    held_after: Annotated[Retention, NOTHING] = 0.0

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


def _console_url(url: str) -> str:
    if not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w.~%/-]*)?", url, re.ASCII):
        raise ValueError("should be like https://syncd.corp.example, with no user@ and no query")
    return re.sub(r"(?<!/)(/console)?/*$", "", url)


class NotifySettings(Table):
    urls_file: Annotated[SecretFile | None, NOTHING] = None
    after: Annotated[Retention, NOTHING] = 600.0
    held_after: Annotated[Retention, NOTHING] = 60.0
    console_url: Annotated[Annotated[Text, AfterValidator(_console_url)] | None, NOTHING] = None


class WebSettings(Table):
    listen: Annotated[Address, NOTHING] = "127.0.0.1:8080"
    tls_cert: Annotated[FilePath | None, NOTHING] = None
    tls_key: Annotated[SecretFile | None, NOTHING] = None  # default: in the certificate's file
    proxies: Annotated[Networks, NOTHING] = []
    user_header: Annotated[HeaderName | None, NOTHING] = None
    base_path: Annotated[BasePath, NOTHING] = ""  # with no final slash
    # Longer than the 60 s for which nginx reuses an idle connection.
    keep_alive: Annotated[Duration, NOTHING] = 75.0
    password_grant: Annotated[bool, NOTHING] = True
    access_token_lifetime: Annotated[Duration, NOTHING] = 3600.0
    refresh_token_lifetime: Annotated[Duration, NOTHING] = 30 * 86400.0
    session_lifetime: Annotated[Duration, NOTHING] = 8 * 3600.0
    max_failures_per_account: Annotated[Count, NOTHING] = Field(default=5, ge=1)
    max_failures_per_address: Annotated[Count, NOTHING] = Field(default=30, ge=1)
    max_refusals: Annotated[Count, NOTHING] = Field(default=30, ge=1)
    failure_window: Annotated[Duration, NOTHING] = 900.0

    def key_file(self) -> Path | None:
        return self.tls_key and secret_file(self.tls_key)


class SourceSettings(Table):
    name: Annotated[str, NOTHING] = ""  # of its table; not a key
    urls: Annotated[LdapUrls, NOTHING] = []
    srv: Annotated[SrvName | None, NOTHING] = None
    ldif: Annotated[FilePath | None, READ | ALWAYS] = None
    kind: Annotated[Kind, READ | ACCESS | ALWAYS] = "auto"
    base_dn: Annotated[Dn | None, READ | ACCESS | ALWAYS] = None
    bind: Annotated[Bind | None, READ | ALWAYS] = None  # see bind_method
    bind_dn: Annotated[Text | None, READ | ALWAYS] = None  # AD also takes user@domain and DOMAIN\user
    anonymous: Annotated[bool, NOTHING] = False
    password_file: Annotated[SecretFile | None, NOTHING] = None
    password: Annotated[Secret | None, NOTHING] = None
    keytab: Annotated[SecretFile | None, NOTHING] = None
    principal: Annotated[Text | None, READ | ALWAYS] = None
    client_cert: Annotated[CertificateFile | None, READ | ALWAYS] = None
    client_key: Annotated[SecretFile | None, NOTHING] = None  # default: in the certificate's file
    ca_file: Annotated[FilePath | None, NOTHING] = None
    insecure_plaintext: Annotated[bool, NOTHING] = False
    user_filter: Annotated[Filter | None, READ | ACCESS | ALWAYS] = None
    group_filter: Annotated[Filter | None, READ | ACCESS | ALWAYS] = None
    user_bases: Annotated[Dns, READ | ACCESS | ALWAYS] = []
    group_bases: Annotated[Dns, READ | ACCESS | ALWAYS] = []
    # Not a key: the normalised base_dn of each `ldap` target. The groups there are never read.
    managed_ous: Annotated[list[str], READ | ACCESS] = []
    login_attribute: Annotated[Attribute | None, READ | ACCESS | ALWAYS] = None
    id_attribute: Annotated[Attribute | None, READ | ACCESS | ALWAYS] = None
    # The read's fingerprint covers this and activity_attribute through the attributes that it asks for.
    extra_attributes: Annotated[Attributes, NOTHING] = []
    activity_attribute: Annotated[Attribute | None, ACCESS | ALWAYS] = None
    nested_distribution_groups: Annotated[bool, READ | ACCESS | ALWAYS] = True
    takeover: Annotated[bool, PLAN | ACCESS | ALWAYS] = False
    retention: Annotated[Retention | None, PLAN | ACCESS | ALWAYS] = None
    deltas: Annotated[Deltas, NOTHING] = "auto"
    page_size: Annotated[Count, NOTHING] = Field(default=1000, ge=0, le=2**31 - 1)  # 0 for no paging
    attempts: Annotated[Count, NOTHING] = Field(default=2, ge=1, le=100)
    connect_timeout: Annotated[Duration, NOTHING] = 10.0
    read_timeout: Annotated[Duration, NOTHING] = 60.0
    deadline: Annotated[Duration, NOTHING] = 1800.0
    poll: Annotated[Duration, NOTHING] = 5.0
    listen: Annotated[bool, NOTHING] = True
    stale_after: Annotated[Duration | None, NOTHING] = None
    sweep: Annotated[Duration, NOTHING] = 300.0
    full: Annotated[Schedule, NOTHING] = 86400.0
    timezone: Annotated[Timezone | None, NOTHING] = None

    @property
    def bind_method(self) -> Bind:
        """Return the `bind` setting, or else the bind that the other keys imply. Anonymous is "simple"."""
        implied = implied_binds(vars(self))
        return self.bind or (implied[0] if implied else "simple")

    def bind_password(self) -> str:
        """Read the password now: most commands need no secret, and a daemon should see a rotated one."""
        return find_secret("sources", self.name, "password", self.password, self.password_file)


def _defaults_of(table: type[Table]) -> Any:
    """Stand in for a table that is left out. Calling its class would build a validator at start-up."""
    return Field(default_factory=lambda: table.model_construct())


class Settings(Table):
    model_config = ConfigDict(validate_default=True, defer_build=False)

    path: Annotated[Path, NOTHING]  # the file; not a key
    # The rules have a fingerprint of their own, of what the files hold.
    mappings: Annotated[FilePath, NOTHING] = Path("mappings")
    store: StoreSettings = _defaults_of(StoreSettings)
    retention: Annotated[Retention, PLAN | ACCESS | ALWAYS] = 30 * 86400.0
    sources: dict[str, SourceSettings] = {}
    targets: dict[str, Annotated[AnyTarget, BY_KIND]] = {}
    guard: GuardSettings = _defaults_of(GuardSettings)
    keep_runs: Annotated[Retention, NOTHING] = 90 * 86400.0
    keep_history: Annotated[Duration | None, NOTHING] = None
    disable_unused_days: Annotated[Count, PLAN | ACCESS | ALWAYS] = Field(default=0, ge=0, le=36500)
    maintenance_time: Annotated[TimeOfDay, PLAN | ALWAYS] = "03:00"
    timezone: Annotated[Timezone | None, PLAN | ALWAYS] = None
    support: SupportSettings = _defaults_of(SupportSettings)
    web: WebSettings = _defaults_of(WebSettings)
    log: LogSettings = _defaults_of(LogSettings)
    metrics: MetricsSettings = _defaults_of(MetricsSettings)
    webhook: WebhookSettings = _defaults_of(WebhookSettings)
    notify: NotifySettings = _defaults_of(NotifySettings)

    @property
    def naming_fields(self) -> frozenset[str]:
        """Whoever sets one of these fields of a local user can become that user's account at a target."""
        return frozenset[str]().union(*(target.naming_fields for target in self.targets.values()))

    def retention_of(self, source: str) -> float:
        own = self.sources[source].retention if source in self.sources else None
        return self.retention if own is None else own
