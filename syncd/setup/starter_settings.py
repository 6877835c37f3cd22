"""The commented settings file that `init` writes."""

from pathlib import Path

from syncd.settings import SourceSettings
from syncd.setup.probe import Probe
from syncd.setup.quoting import toml_text, visible_dn
from syncd_mappings.dn import normalize

RULES, STORE, PASSWORD = "mappings", "syncd.db", "ldap-password"

_SETTINGS = """\
# Relative paths start at this file's folder. After an edit, run `syncd doctor`.
# A setting that is commented out shows its default, or an example.

mappings = "{rules}"   # the folder of rule files
# retention = "30d"     # how long a leaver is kept before being purged

[store]
url = "sqlite:///{store}"   # or postgresql://user@host/database

# Its users belong to this name. To change it after the first sync, use `syncd source rename`.
[sources.{name}]
{servers}
kind = "{kind}"
base_dn = {base_dn}
{access}
# Narrow what is read with user_bases, group_bases, user_filter and group_filter.
# poll = "5s"    # how often `syncd run` looks for changes
# sweep = "5m"   # and for deletions that the server does not announce
# full = "24h"   # and reads everything

# A sync is held for approval when one kind of change touches more than max_count users,
# or more than both max_percent of them and min_count.
[guard]
max_promotions = 10   # within an hour, whatever share of the users that is
# max_count = 500
# max_percent = 10
# min_count = 10
"""


def starter_settings(source: SourceSettings, found: Probe, folder: Path) -> str:
    return _SETTINGS.format(
        rules=RULES,
        store=STORE,
        name=_source_name(found.base_dn),
        servers=_servers(source),
        kind=found.kind,
        base_dn=toml_text(visible_dn(found.base_dn)),
        access="\n".join(_access(source, folder)),
    )


def _servers(source: SourceSettings) -> str:
    if source.srv:
        return f"# The servers come from this domain's DNS SRV records.\nsrv = {toml_text(source.srv)}"
    urls = ", ".join(map(toml_text, source.urls))
    return f"# Replicas are tried in order. ldap:// uses StartTLS.\nurls = [{urls}]"


def _access(source: SourceSettings, folder: Path) -> list[str]:
    def path(file: Path) -> str:
        is_beside = file.parent == folder and not file.name.startswith("~")
        return toml_text(file.name if is_beside else str(file))

    lines = [f"bind_dn = {toml_text(source.bind_dn)}" if source.bind_dn else "anonymous = true"]
    if source.bind_dn:
        lines.append(f"password_file = {path(source.password_file or folder / PASSWORD)}")
    if source.ca_file:
        lines.append(f"ca_file = {path(source.ca_file)}")
    else:
        lines.append('# ca_file = "ca.pem"   # instead of the system\'s trust store')
    if source.insecure_plaintext:
        lines.append("insecure_plaintext = true   # anyone on the network can read and alter ldap:// traffic")
    return lines


def _source_name(base_dn: str) -> str:
    names = (rdn.partition("=")[2] for rdn in normalize(base_dn).split(",") if rdn.startswith(("dc=", "o=")))
    name = next(names, "")
    return name if name.isascii() and name.isalnum() and len(name) <= 64 and name != "local" else "directory"
