"""Find syncd.toml, override it with the environment, and report every mistake with its place."""

import ipaddress
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from syncd.settings.binds import bind_conflicts
from syncd.settings.effects import tables_in
from syncd.settings.errors import SettingsError
from syncd.settings.model import Settings, SourceSettings, WebSettings
from syncd.settings.secrets import credential
from syncd.settings.target_ldap import LdapSettings
from syncd.settings.target_scim import OAuthSettings
from syncd.settings.targets import TARGET_KINDS, kind_of, kinds_with_key
from syncd.settings.toml import Key, key_lines, parse_toml
from syncd.settings.values import Holds, keys_holding
from syncd.settings.variables import PREFIX, variable_name
from syncd_mappings.text import TextError, nearest, read_text

SEARCH_PATH = (Path("syncd.toml"), Path("/etc/syncd/syncd.toml"))

_SIZE_LIMIT = 1024 * 1024
# The tables other than the sources and targets.
_SECTIONS: dict[str, type[BaseModel]] = {
    name: field.annotation
    for name, field in Settings.model_fields.items()
    if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel)
}
_NAMED = ("sources", "targets")  # tables of tables
_OAUTH = "oauth"  # a table inside a target's
# Only the order in which a message lists a target's keys. Any other key comes after these.
_LISTED_FIRST = (
    *("kind", "url", "groups", "token_file", "token", "user", "password_file", "password"),
    *("ca_file", "insecure_plaintext", "dialect"),
)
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
    mistakes = list(_take_secrets(data))
    variables = _lay_over(data, _overrides(), ())
    if not data:
        raise SettingsError(f"{path}:1: the file holds no settings")

    for place, table in _tables(data):
        mistakes += _take_unknown_keys(place, table)
        _quote_durations(place, table)
    for section in _NAMED:
        mistakes += _name_mistakes(section, _named(data, section))
    for name, source in _named(data, "sources").items():
        mistakes += [(("sources", name, *key), why) for key, why in _source_conflicts(source)]
        source["name"] = name
    keys_of_other_kinds: list[_Mistake] = []
    for name, target in _named(data, "targets").items():
        keys_of_other_kinds += _take_keys_of_other_kinds(name, target)
        target["name"] = name
    try:
        settings = Settings(path=path, **data)
    except ValidationError as error:
        mistakes += [_reword(detail) for detail in error.errors(include_input=False)]
    else:
        mistakes += keys_of_other_kinds
        mistakes += _anchor_paths(settings)
        mistakes += _shared_credentials(settings)
        for each in settings.targets.values():
            if isinstance(each, LdapSettings):
                each.join(settings.sources)
        mistakes += _target_mistakes(settings)
        mistakes += _user_header_mistakes(settings.web)

    problems = [*_with_places(mistakes, path, text, variables), *_stray_variables()]
    if problems:
        raise SettingsError(*problems)
    return settings


def _models(section: str) -> list[type[BaseModel]]:
    """List the classes that a table in this section may have. The section "" is the top of the file."""
    if section == "targets":
        return list(TARGET_KINDS.values())
    if section == "sources":
        return [SourceSettings]
    if section == _OAUTH:
        return [OAuthSettings]
    return [_SECTIONS[section] if section else Settings]


def _keys(section: str) -> list[str]:
    """List the keys that may be written in this section."""
    keys = [key for model in _models(section) for key in model.model_fields]
    if section == "targets":
        keys = list(dict.fromkeys([*_LISTED_FIRST, *keys]))
    if section == "sources":
        keys.remove("managed_ous")
    if section in _NAMED:
        keys.remove("name")
    elif not section:
        keys.remove("path")
    return keys


def _take_secrets(data: _Table) -> Iterator[_Mistake]:
    """Remove each secret that is written in the file, and report it."""
    for section in _NAMED:
        for name, table in _named(data, section).items():
            secrets = {key for model in _models(section) for key in keys_holding(model, Holds.SECRET)}
            for key in secrets & table.keys():
                del table[key]
                places = f"use {key}_file, a systemd credential or {variable_name(section, name, key)}"
                yield (section, name, key), f"does not belong in this file: {places}"
    for place, table in _tables(data):
        section = _section_of(place)
        if section in _SECTIONS or section == _OAUTH:
            for key in table.keys() & keys_holding(_models(section)[0], Holds.SECRET):
                del table[key]
                places = f"use {key}_file or {variable_name(*place, key)}"
                yield (*place, key), f"is a secret, and does not belong in this file: {places}"


def _find(path: Path | None) -> Path:
    if path is not None:
        return _absolute(Path(), path)
    if named := os.environ.get("SYNCD_CONFIG"):
        if not may_exist(path := _absolute(Path(), Path(named))):
            raise SettingsError(f"{path}: no such file (named by SYNCD_CONFIG)")
        return path
    for candidate in SEARCH_PATH:
        if may_exist(candidate):
            return candidate.absolute()
    raise SettingsError(
        f"no settings file: looked for {' and '.join(str(place.absolute()) for place in SEARCH_PATH)}. "
        "Name one with --config or SYNCD_CONFIG, or run `syncd demo`, which needs none"
    )


def may_exist(path: Path) -> bool:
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
    """Put the overrides into the table, and return the keys that now hold a value from the environment."""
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
    """Report the variables that look like settings and are none. Container platforms set SYNCD_PORT too."""
    tables = "|".join([*_SECTIONS, *_NAMED]).upper()
    for name in sorted(os.environ):
        looks_like_a_setting = re.match(r"SYNCD_(STORE_|GUARD_|SOURCES?_|\w+__)", name.upper())
        if looks_like_a_setting and not re.match(f"SYNCD_({tables})__", name.upper()):
            known = [variable_name(key) for key in _keys("")]
            known += [variable_name(section, key) for section in _SECTIONS for key in _keys(section)]
            close = nearest(name.upper(), known)
            hint = f"did you mean {close}?" if close else "write SYNCD_SOURCES__NAME__KEY or SYNCD_TABLE__KEY"
            yield f"environment variable {_shown(name)}: not a setting; {hint}"


def _named(data: _Table, section: str) -> dict[str, _Table]:
    """Return the sources or the targets by name, without any that is not a table."""
    tables = data.get(section)
    if not isinstance(tables, dict):
        return {}
    return {name: table for name, table in tables.items() if isinstance(table, dict)}


def _tables(data: _Table) -> Iterator[tuple[Key, _Table]]:
    yield (), data
    for section in _SECTIONS:
        if isinstance(data.get(section), dict):
            yield (section,), data[section]
    for section in _NAMED:
        for name, table in _named(data, section).items():
            yield (section, name), table
            if section == "targets" and isinstance(table.get(_OAUTH), dict):
                yield (section, name, _OAUTH), table[_OAUTH]


def _section_of(place: Key) -> str:
    if place[2:] == (_OAUTH,):
        return _OAUTH
    return place[0] if place else ""


def _take_unknown_keys(place: Key, table: _Table) -> Iterator[_Mistake]:
    keys = _keys(_section_of(place))
    for key in [key for key in table if key not in keys]:
        del table[key]
        yield (*place, key), f"unknown key; {_hint_for_unknown_key(key, place, keys)}"


def _hint_for_unknown_key(key: str, place: Key, keys: list[str]) -> str:
    if key in _keys(""):
        return "it belongs at the top of the file, before any [table]"
    home = next((section for section in (*_SECTIONS, *_NAMED) if key in _keys(section)), None)
    close = nearest(key.lower(), keys)
    # Inside a table, a slip of the finger is likelier than a key of another table.
    is_likely_a_slip = bool(place and close)
    if home and not is_likely_a_slip:
        return f"it belongs under [{home}.NAME]" if home in _NAMED else f"it belongs under [{home}]"
    if close:
        return f"did you mean {close}?"
    return f"the keys here are {', '.join(keys)}"


def _quote_durations(place: Key, table: _Table) -> None:
    """Turn each duration into text, so that a bare number is refused for having no unit."""
    section = _section_of(place)
    own_kind = kind_of(table) if section == "targets" else None
    for model in [own_kind] if own_kind else _models(section):
        for key in table.keys() & keys_holding(model, Holds.DURATION):
            table[key] = str(table[key])


def _take_keys_of_other_kinds(name: str, target: _Table) -> Iterator[_Mistake]:
    kind = kind_of(target)
    if kind is None:
        return  # Validation lists the kinds.
    for key in target.keys() - kind.model_fields.keys():
        del target[key]
        kinds = " or ".join(f'"{each}"' for each in kinds_with_key(key))
        yield ("targets", name, key), f"is only for kind = {kinds}"


def _target_mistakes(settings: Settings) -> Iterator[_Mistake]:
    for name, target in settings.targets.items():
        for key, why in target.mistakes():
            yield ("targets", name, key), why


def _name_mistakes(section: str, names: Iterable[str]) -> Iterator[_Mistake]:
    seen: dict[str, str] = {}
    for name in names:
        twin = seen.setdefault(variable_name(name), name)
        if name.lower() == "local":
            yield (section, name), "the name local is reserved for users who are added by hand"
        elif len(name) > 64 or not re.fullmatch(r"[A-Za-z0-9]+([._-][A-Za-z0-9]+)*", name):
            yield (section, name), "a name is up to 64 letters and digits, joined by single - _ or ."
        elif twin != name:
            yield (section, name), f"this name and {twin} would share their environment variables"


def _source_conflicts(source: _Table) -> Iterator[_Mistake]:
    """Find keys that cannot go together. This comes before validation, so that a bad value hides none."""
    origins_given = [bool(source.get("urls")), "srv" in source, "ldif" in source]
    if origins_given.count(True) != 1:
        yield (), "give exactly one of urls (servers), srv (a domain) and ldif (a file)"
    elif "ldif" not in source:
        if "base_dn" not in source:
            yield ("base_dn",), f"is required with {'srv' if 'srv' in source else 'urls'}"
        yield from bind_conflicts(source)


def _reword(detail: Mapping[str, Any]) -> _Mistake:
    """Turn one of pydantic's errors into words for someone who writes TOML."""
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
    """Make every path absolute, starting from the folder of the settings file."""
    folder = settings.path.parent
    for _, table in tables_in(settings):
        for key, value in table:
            if isinstance(value, Path):
                setattr(table, key, _absolute(folder, value))
    for target in settings.targets.values():
        target.anchor(folder)
    if settings.store.url.startswith("sqlite:///"):
        name, mark, options = settings.store.url.removeprefix("sqlite:///").partition("?")
        file = _absolute(folder, Path(name))
        settings.store.url = f"sqlite:///{file}{mark}{options}"
        if "?" in str(file):
            yield ("store", "url"), "a SQLite store cannot be in a folder with a ? in its path"


def _shared_credentials(settings: Settings) -> Iterator[_Mistake]:
    """A systemd credential is found by the file's name alone, and must not go to another's server."""
    first: dict[str, Path] = {}
    for place, table in tables_in(settings):
        if not place or place[0] not in _NAMED:
            continue
        for key in keys_holding(type(table), Holds.CREDENTIAL):
            file = getattr(table, key)
            if file is None:
                continue
            other = first.setdefault(file.name, file)
            if other != file and credential(file.name):
                why = f"the credential {file.name} could be this file or {other}: rename one of them"
                yield (*place, key), why


def _user_header_mistakes(web: WebSettings) -> Iterator[_Mistake]:
    if web.user_header and not web.proxies:
        yield ("web", "user_header"), "is believed only from a proxy: name its address in web.proxies"
    if web.user_header and any(ipaddress.ip_network(proxy).prefixlen == 0 for proxy in web.proxies):
        yield ("web", "proxies"), "holds every address, so with user_header anyone could sign in as anyone"


def _with_places(mistakes: list[_Mistake], path: Path, text: str, variables: set[Key]) -> list[str]:
    """Begin each mistake with its line or its environment variable, and sort them by line."""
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
