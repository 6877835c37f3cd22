"""The names that the code declares, one a line. `X needs Y` marks what a caller of X must give."""

import inspect
import json
from typing import get_args, get_type_hints, is_typeddict

import typer
from fastapi.routing import iter_route_contexts
from pydantic import BaseModel

import syncd
from syncd.cli.main import app
from syncd.settings.model import Settings

_NOT_KEYS = {"path", "sources.NAME.name"}


def commands(command=None, name="command syncd"):
    command = command or typer.main.get_command(app)
    yield name
    yield from (f"{name} {flag}" for flag in command.context_settings.get("help_option_names", ()))
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    hints = get_type_hints(command.callback) if command.callback else {}
    for each in command.params:
        if each in arguments:
            names = [f"argument {arguments.index(each) + 1}"]
            yield f"{name} {names[0]} {each.name}"
        else:
            names = [*each.opts, *each.secondary_opts]
            yield from (f"{name} {flag}{'' if each.is_flag else ' VALUE' * each.nargs}" for flag in names)
        yield from (f"{name} {names[0]} = {c}" for c in _within(hints.get(each.name)) if isinstance(c, str))
        if each.multiple or each.nargs == -1:
            yield f"{name} {names[0]} repeats"
        if each.required:
            yield f"{name} needs {names[0]}"
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def settings(model=Settings, prefix=""):
    # What a kind of target needs is no demand on a table of another kind.
    is_a_newer_kind = "kind" in model.model_fields and prefix == "targets.NAME." and not _is_of_0_2_0(model)
    table = f"settings [{prefix.removesuffix('.')}]"
    yield table
    for name, field in model.model_fields.items():
        key = prefix + (field.alias or name)
        if key in _NOT_KEYS:
            continue
        yield f"setting {key}"
        if field.is_required() and is_a_newer_kind:
            yield f"{table} of {model.__name__} has the required {name}"
        elif field.is_required():
            yield f"{table} needs {name}"
        for kind in _within(field.annotation):
            if isinstance(kind, str):
                yield f"setting {key} = {kind}"
            elif inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from settings(kind, f"{key}." if kind is field.annotation else f"{key}.NAME.")


def _is_of_0_2_0(kind):
    return get_args(kind.model_fields["kind"].annotation) in (("scim",), ("unified-cm",))


def _within(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from _within(inner)


def python_names():
    for name in syncd.__all__:
        value, place = getattr(syncd, name), f"python syncd.{name}"
        yield place
        if is_typeddict(value):
            yield from (f"{place}[{key}]" for key in value.__annotations__)
        elif inspect.isclass(value) and issubclass(value, Exception):
            yield from (f"{place} is a {k.__name__}" for k in value.__mro__ if k.__module__ == "builtins")
        elif inspect.isclass(value):
            for method, function in inspect.getmembers(value, inspect.isfunction):
                if not method.startswith("_") or method in ("__enter__", "__exit__"):
                    yield from _parameters(function, f"{place}.{method}")
        elif callable(value):
            yield from _parameters(value, place)


def _parameters(function, place):
    yield place
    for at, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if each.kind != each.KEYWORD_ONLY:
            yield f"{place} takes {each.name} at {at}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{place} takes {each.name} by name"
        if each.default is each.empty:
            yield f"{place} needs {each.name}"
        else:
            yield f"{place} has {each.name}={each.default!r}"


def rule_keys(site):
    schema = json.loads(site.run("rules schema")[1])
    yield from _schema(schema, "rules ", {})
    yield from _schema(schema["definitions"]["condition"], "rules condition", {})


def routes(web):
    document = web.openapi()
    shapes = {f"#/components/schemas/{name}": s for name, s in document["components"]["schemas"].items()}
    for route in iter_route_contexts(web.routes):
        for method in route.methods:
            place = f"route {method} {route.path_format}"
            yield place
            if operation := document["paths"].get(route.path_format, {}).get(method.lower()):
                yield from _operation(operation, place, shapes)
            elif dependant := getattr(route, "dependant", None):
                yield from _query(dependant, place)


def _operation(operation, place, shapes):
    for each in operation.get("parameters", ()):
        yield f"{place} {each['in']} {each['name']}"
        yield from _schema(each["schema"], f"{place} {each['in']} {each['name']}", shapes)
        if each.get("required"):
            yield f"{place} needs {each['name']}"
    for content in operation.get("requestBody", {}).get("content", {}).values():
        yield f"{place} body"
        yield from _schema(content["schema"], f"{place} body", shapes)
    for status, reply in operation["responses"].items():
        yield f"{place} {status}"
        for content in reply.get("content", {}).values() if status.startswith("2") else ():
            lines = _schema(content["schema"], f"{place} {status} reply", shapes)
            yield from (line for line in lines if " needs " not in line)


def _query(dependant, place):
    for each in dependant.query_params:
        yield f"{place} query {each.alias}"
        if each.field_info.is_required():
            yield f"{place} needs {each.alias}"
    for inner in dependant.dependencies:
        yield from _query(inner, place)


def _schema(schema, place, shapes):
    """The keys and choices in a JSON Schema. Each reference is followed once, as some lead in a circle."""
    if not isinstance(schema, dict):
        return
    if (reference := schema.get("$ref")) in shapes:
        yield from _schema(shapes[reference], place, {k: v for k, v in shapes.items() if k != reference})
    yield from (f"{place} = {json.dumps(choice)}" for choice in schema.get("enum", ()))
    yield from (f"{place} needs {key}" for key in schema.get("required", ()))
    for key, inner in schema.get("properties", {}).items():
        yield f"{place}.{key}"
        yield from _schema(inner, f"{place}.{key}", shapes)
    if "items" in schema:
        yield f"{place}[]"
        yield from _schema(schema["items"], f"{place}[]", shapes)
    yield from _schema(schema.get("additionalProperties"), f"{place}.*", shapes)
    for inner in schema.get("anyOf", ()):
        # What only one of several forms needs is not needed.
        yield from (line for line in _schema(inner, place, shapes) if not line.startswith(f"{place} needs "))
