"""Find syncd.toml, override it with the environment, and report every mistake with its place."""

import ipaddress
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from syncd.settings.binds import bind_conflicts
from syncd.settings.errors import SettingsError
from syncd.settings.model import PREFIX, Settings, SourceSettings, TargetSettings, WebSettings, variable_name
from syncd.settings.secrets import credential
from syncd.settings.targets import target_mistakes
from syncd.settings.toml import Key, key_lines, parse_toml
from syncd_mappings.text import TextError, nearest, read_text

SEARCH_PATH = (Path("syncd.toml"), Path("/etc/syncd/syncd.toml"))

_SIZE_LIMIT = 1024 * 1024
# The tables other than the sources.
_SECTIONS: dict[str, type[BaseModel]] = {
    name: field.annotation
    for name, field in Settings.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
}
_KEYS = {
    "": [key for key in Settings.model_fields if key != "path"],
    **{name: list(section.model_fields) for name, section in _SECTIONS.items()},
    "sources": [key for key in SourceSettings.model_fields if key != "name"],
    "targets": [key for key in TargetSettings.model_fields if key != "name"],
}
_NAMED = ("sources", "targets")  # tables of tables
_SECRETS = (("sources", "password"), ("targets", "password"), ("targets", "token"))
_DURATIONS = {
    *("retention", "keep_runs", "window", "after", "stale_after", "keep_alive"),
    *("access_token_lifetime", "refresh_token_lifetime", "session_lifetime", "failure_window"),
    *("connect_timeout", "read_timeout", "deadline", "poll", "sweep", "full", "compare", "retry", "timeout"),
}
_EXPECTED = {
    "model": "a table",
    "dict": "a table",
    "list": "a list",
    "string": "text in quotes",
    "path": "a path in quotes",
    "bool": "true or false",
    "int": "a whole number",
    "float": "a number",
}

_Table = dict[str, Any]
_Mistake = tuple[Key, str]


def load_settings(path: Path | None = None) -> Settings:
    path = _find(path)
    try:
        text = read_text(path, _SIZE_LIMIT)
    except TextError as error:
        raise SettingsError(str(error)) from None
    data = parse_toml(text, path)
    mistakes: list[_Mistake] = [
        ((table, name, key), f"does not belong in this file: {_secret_places(table, name, key)}")
        for table, key in _SECRETS
        for name, each in _named(data, table).items()
        if each.pop(key, None) is not None
    ]
    if isinstance(data.get("webhook"), dict) and data["webhook"].pop("url", None) is not None:
        places = f"use url_file or {variable_name('webhook', 'url')}"
        mistakes.append((("webhook", "url"), f"is a secret, and does not belong in this file: {places}"))
    variables = _lay_over(data, _overrides(), ())
    if not data:
        raise SettingsError(f"{path}:1: the file holds no settings")

    for place, table, keys in _tables(data):
        mistakes += _take_unknown_keys(place, table, keys)
        for key in _DURATIONS & table.keys():
            table[key] = str(table[key])  # so that a bare number is refused for having no unit
    for kind in _NAMED:
        mistakes += _name_mistakes(kind, _named(data, kind))
    for name, target in _named(data, "targets").items():
        target["name"] = name
    for name, source in _named(data, "sources").items():
        mistakes += [(("sources", name, *key), why) for key, why in _source_conflicts(source)]
        source["name"] = name
    try:
        settings = Settings(path=path, **data)
    except ValidationError as error:
        mistakes += [_reword(detail) for detail in error.errors(include_input=False)]
    else:
        mistakes += _anchor_paths(settings)
        mistakes += _shared_credentials(settings)
        mistakes += target_mistakes(settings.targets)
        mistakes += _user_header_mistakes(settings.web)

    problems = [*_placed(mistakes, path, text, variables), *_stray_variables()]
    if problems:
        raise SettingsError(*problems)
    return settings


def _find(path: Path | None) -> Path:
    if path is not None:
        return _absolute(Path(), path)
    if named := os.environ.get("SYNCD_CONFIG"):
        if not _may_exist(path := _absolute(Path(), Path(named))):
            raise SettingsError(f"{path}: no such file (named by SYNCD_CONFIG)")
        return path
    for candidate in SEARCH_PATH:
        if _may_exist(candidate):
            return candidate.absolute()
    raise SettingsError(
        f"no settings file: looked for {' and '.join(str(place.absolute()) for place in SEARCH_PATH)}. "
        "Name one with --config or SYNCD_CONFIG, or run `syncd demo`, which needs none"
    )


def _may_exist(path: Path) -> bool:
    """A file that cannot be reached is an error to report, not a reason to use another one."""
    try:
        path.lstat()
    except OSError as error:
        return not isinstance(error, FileNotFoundError)
    return True


def _overrides() -> _Table:
    if not any(name.upper().startswith(PREFIX) for name in os.environ):
        return {}  # and pydantic-settings, which is slow to import, is not needed
    from syncd.settings.environment import overrides

    return overrides()


def _lay_over(table: _Table, overrides: _Table, place: Key) -> set[Key]:
    """Returns the keys that now hold a value from the environment."""
    replaced: set[Key] = set()
    for key, value in overrides.items():
        if len(place) == 1 and place[0] in _NAMED:
            key = next((name for name in table if variable_name(name) == variable_name(key)), key)
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            replaced |= _lay_over(table[key], value, (*place, key))
        else:
            table[key] = value
            replaced.add((*place, key))
    return replaced


def _stray_variables() -> Iterator[str]:
    """Only names that look like settings: container platforms set SYNCD_PORT and the like."""
    known = [variable_name(key) for key in _KEYS[""]]
    known += [variable_name(table, key) for table in _SECTIONS for key in _KEYS[table]]
    tables = "|".join([*_SECTIONS, *_NAMED]).upper()
    for name in sorted(os.environ):
        if re.match(r"SYNCD_(STORE_|GUARD_|SOURCES?_|\w+__)", name.upper()) and not re.match(
            f"SYNCD_({tables})__", name.upper()
        ):
            close = nearest(name.upper(), known)
            hint = f"did you mean {close}?" if close else "write SYNCD_SOURCES__NAME__KEY or SYNCD_TABLE__KEY"
            yield f"environment variable {_shown(name)}: not a setting; {hint}"


def _named(data: _Table, kind: str) -> dict[str, _Table]:
    tables = data.get(kind)
    named = tables.items() if isinstance(tables, dict) else ()
    return {name: table for name, table in named if isinstance(table, dict)}


def _tables(data: _Table) -> Iterator[tuple[Key, _Table, list[str]]]:
    yield (), data, _KEYS[""]
    for name in _SECTIONS:
        if isinstance(data.get(name), dict):
            yield (name,), data[name], _KEYS[name]
    for kind in _NAMED:
        for name, table in _named(data, kind).items():
            yield (kind, name), table, _KEYS[kind]


def _take_unknown_keys(place: Key, table: _Table, keys: list[str]) -> Iterator[_Mistake]:
    for key in [key for key in table if key not in keys]:
        del table[key]
        home = next((name for name in _KEYS if key in _KEYS[name]), None)
        close = nearest(key.lower(), keys)
        if home == "":
            hint = "it belongs at the top of the file, before any [table]"
        elif home and not (place and close):
            hint = f"it belongs under [{home + '.NAME' if home in _NAMED else home}]"
        else:
            hint = f"did you mean {close}?" if close else f"the keys here are {', '.join(keys)}"
        yield (*place, key), f"unknown key; {hint}"


def _name_mistakes(kind: str, names: Iterable[str]) -> Iterator[_Mistake]:
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(variable_name(name), name)
        if name.lower() == "local":
            yield (kind, name), "the name local is reserved for users who are added by hand"
        elif len(name) > 64 or not re.fullmatch(r"[A-Za-z0-9]+([._-][A-Za-z0-9]+)*", name):
            yield (kind, name), "a name is up to 64 letters and digits, joined by single - _ or ."
        elif twin != name:
            yield (kind, name), f"this name and {twin} would share their environment variables"


def _source_conflicts(source: _Table) -> Iterator[_Mistake]:
    """Worked out before validation, so that a bad value elsewhere in the source does not hide these."""
    if bool(source.get("urls")) + ("srv" in source) + ("ldif" in source) != 1:
        yield (), "give exactly one of urls (servers), srv (a domain) and ldif (a file)"
    elif "ldif" not in source:
        if "base_dn" not in source:
            yield ("base_dn",), f"is required with {'srv' if 'srv' in source else 'urls'}"
        yield from bind_conflicts(source)


def _secret_places(table: str, name: str, key: str) -> str:
    return f"use {key}_file, a systemd credential or {variable_name(table, name, key)}"


def _reword(detail: Mapping[str, Any]) -> _Mistake:
    key = tuple(part for part in detail["loc"] if isinstance(part, str))
    item = "".join(f"item {part + 1}: " for part in detail["loc"] if isinstance(part, int))
    if len(key) == 2 and key[0] in _NAMED:
        return key, f"should be a table: a {key[0][:-1]}'s keys go under [{key[0]}.NAME]"
    if detail["type"] == "missing":
        return key, "is required"
    if expected := _EXPECTED.get(detail["type"].partition("_")[0]):
        return key, f"{item}should be {expected}"
    return key, item + detail["msg"].removeprefix("Value error, ").removeprefix("Input ")


def _absolute(folder: Path, path: Path) -> Path:
    return (folder / os.path.expanduser(path)).absolute()  # noqa: PTH111 (Path's raises for an unknown user)


def _anchor_paths(settings: Settings) -> Iterator[_Mistake]:
    folder = settings.path.parent
    for table in (
        settings,
        *settings.sources.values(),
        *settings.targets.values(),
        *(getattr(settings, name) for name in _SECTIONS),
    ):
        for key, value in table:
            if isinstance(value, Path):
                setattr(table, key, _absolute(folder, value))
    if settings.store.url.startswith("sqlite:///"):
        name, mark, options = settings.store.url.removeprefix("sqlite:///").partition("?")
        file = _absolute(folder, Path(name))
        settings.store.url = f"sqlite:///{file}{mark}{options}"
        if "?" in str(file):
            yield ("store", "url"), "a SQLite store cannot be in a folder with a ? in its path"


def _shared_credentials(settings: Settings) -> Iterator[_Mistake]:
    """A systemd credential is found by the file's name alone, and must not go to another's server."""
    first: dict[str, Path] = {}
    for kind, name, table in ((k, n, t) for k in _NAMED for n, t in getattr(settings, k).items()):
        for key in ("password_file", "token_file", "keytab", "client_cert", "client_key"):
            file = getattr(table, key, None)
            if file and first.setdefault(file.name, file) != file and credential(file.name):
                why = (
                    f"the credential {file.name} could be this file or {first[file.name]}: rename one of them"
                )
                yield (kind, name, key), why


def _user_header_mistakes(web: WebSettings) -> Iterator[_Mistake]:
    if web.user_header and not web.proxies:
        yield ("web", "user_header"), "is believed only from a proxy: name its address in web.proxies"
    if web.user_header and any(ipaddress.ip_network(proxy).prefixlen == 0 for proxy in web.proxies):
        yield ("web", "proxies"), "holds every address, so with user_header anyone could sign in as anyone"


def _placed(mistakes: list[_Mistake], path: Path, text: str, variables: set[Key]) -> list[str]:
    lines = key_lines(text) if mistakes else {}
    placed = []
    for key, why in mistakes:
        prefixes = [key[:length] for length in range(len(key), 0, -1)]
        line = next((lines[prefix] for prefix in prefixes if prefix in lines), 1)
        origin = f"{path}:{line}"
        if variables.intersection(prefixes):
            is_table = key[0] in _NAMED and len(key) == 2
            origin = f"environment variable {variable_name(*key)}{'__*' if is_table else ''}"
        placed.append((line, f"{origin}: {'.'.join(map(_shown, key))}: {why}"))
    return [problem for _, problem in sorted(placed)]


def _shown(name: str) -> str:
    return name if name.isprintable() else ascii(name)
