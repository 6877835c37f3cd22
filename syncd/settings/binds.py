"""Which way a source binds, and which of its keys cannot go together."""

from collections.abc import Iterator, Mapping
from typing import Any, Literal

from syncd.settings.toml import Key

Bind = Literal["simple", "kerberos", "external"]
_Conflicts = Iterator[tuple[Key, str]]

_KEYS: dict[Bind, tuple[str, ...]] = {
    "simple": ("bind_dn", "password_file"),
    "kerberos": ("keytab", "principal"),
    "external": ("client_cert", "client_key"),
}


def implied_binds(source: Mapping[str, Any]) -> list[Bind]:
    """List the binds of which the source has at least one key."""
    return [bind for bind, keys in _KEYS.items() if any(source.get(key) is not None for key in keys)]


def bind_conflicts(source: Mapping[str, Any]) -> _Conflicts:
    """Yield each key that is missing or out of place, in a source's table that is not yet validated."""
    implied = implied_binds(source)
    if "bind" not in source and len(implied) > 1:
        keys = " and ".join(next(key for key in _KEYS[bind] if key in source) for bind in implied)
        yield ("bind",), f"is required, since {keys} belong to different binds: {' or '.join(implied)}"
        return
    bind = source.get("bind", implied[0] if implied else "simple")
    if not isinstance(bind, str) or bind not in _KEYS:
        return  # validation lists the choices

    yield from _keys_of_other_binds(source, bind)
    yield from _account_conflicts(source, bind)
    yield from _tls_conflicts(source, bind)


def _keys_of_other_binds(source: Mapping[str, Any], bind: str) -> _Conflicts:
    # "external" is left out, because a server may want a client certificate for TLS, whatever the bind.
    for other in ("simple", "kerberos"):
        for key in _KEYS[other]:
            if other != bind and key in source:
                yield (key,), f'is not used with bind = "{bind}": remove it, or set bind = "{other}"'


def _account_conflicts(source: Mapping[str, Any], bind: str) -> _Conflicts:
    """A source either names the account that its bind needs, or is anonymous."""
    anonymous = _is_true(source.get("anonymous"))
    if bind == "simple":
        if anonymous and "bind_dn" in source:
            yield ("anonymous",), "cannot be true together with bind_dn"
        if not anonymous and "bind_dn" not in source:
            yield ("bind_dn",), "is required, unless anonymous = true"
        return
    required = ("keytab", "principal") if bind == "kerberos" else ("client_cert",)
    for key in required:
        if key not in source:
            yield (key,), f'is required with bind = "{bind}"'
    if anonymous:
        yield ("anonymous",), f'cannot be true together with bind = "{bind}"'


def _tls_conflicts(source: Mapping[str, Any], bind: str) -> _Conflicts:
    # With an external bind, the missing certificate has been reported already.
    if bind != "external" and "client_key" in source and "client_cert" not in source:
        yield ("client_cert",), "is required with client_key"
    needs_tls = bind != "simple" or "client_cert" in source
    if needs_tls and _is_true(source.get("insecure_plaintext")):
        what = "Kerberos" if bind == "kerberos" else "a client certificate"
        yield ("insecure_plaintext",), f"cannot be true with {what}, which is used only over TLS"


def _is_true(value: object) -> bool:
    """Read a value as pydantic will: an environment variable gives it as text."""
    return str(value).lower() in ("true", "t", "yes", "y", "on", "1")
