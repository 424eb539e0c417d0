"""The public surface of the installed release, as facts about named places.

A place is a route, a parameter, a field, an argument, a flag or the like. Its name is its parent's
name, " > " and its own. `compatible.py` says how the facts may change.
"""

import argparse
import dataclasses
import importlib
import inspect
import os
from pathlib import Path
from unittest import mock

from prometheus_client.parser import text_string_to_metric_families

import eigenstream
from eigenstream.settings import Settings
from tests.release.conversation import run_command

# The modules that the manual names. All others are private.
PUBLIC_MODULES = ("eigenstream.errors", "eigenstream.results")
SPECIAL_METHODS = ("__init__", "__enter__", "__exit__")
LOWER_BOUNDS = ("minimum", "exclusiveMinimum", "minLength", "minItems")
UPPER_BOUNDS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems")


def describe(http):
    """Every place with its facts. `http` reaches a server that holds a graph."""
    parts = (
        routes(http.get("/openapi.json").json()),
        metrics(http),
        python(),
        commands(),
        settings(),
    )
    return {place: facts for part in parts for place, facts in part}


def routes(spec):
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            route = f"{method.upper()} {path}"
            yield route, {"statuses": sorted(operation["responses"])}
            for parameter in operation.get("parameters", []):
                place = f"{route} > {parameter['in']} {parameter['name']}"
                yield from _taken(place, parameter["schema"], spec, parameter.get("required"))
            body = operation.get("requestBody", {})
            for media, schema in _contents(body):
                yield from _taken(f"{route} > {media}", schema, spec)
            if body.get("required"):
                yield f"{route} > body", {"required": True}
            for status, reply in operation["responses"].items():
                for media, schema in _contents(reply):
                    # All refusals have one form, so it stands once.
                    place = f"{route} > {status} {media}" if status < "400" else media
                    yield from _given(place, schema, spec)


def _contents(message):
    for media, content in message.get("content", {}).items():
        yield media.removeprefix("application/"), content["schema"]


def _taken(place, schema, spec, required=False):
    """What a caller may send: the bounds of each type, and the same for every part."""
    types = {}
    for form in _forms(schema, spec):
        limits = (*LOWER_BOUNDS, *UPPER_BOUNDS, "pattern", "enum")
        types[form.get("type", "any")] = {name: form[name] for name in limits if name in form}
        for name, part, needed in _parts(form):
            yield from _taken(f"{place} > {name}", part, spec, needed)
    yield place, _stated(takes=types, default=schema.get("default"), required=required or None)


def _given(place, schema, spec, always=False):
    """What a caller may count on receiving."""
    forms = list(_forms(schema, spec))
    values = [value for form in forms for value in form.get("enum", [])]
    types = sorted({form.get("type", "any") for form in forms})
    yield place, _stated(gives=types, values=values or None, always=always or None)
    for form in forms:
        for name, part, needed in _parts(form):
            yield from _given(f"{place} > {name}", part, spec, needed)


def _forms(schema, spec):
    """A schema's alternatives, with references followed."""
    if "$ref" in schema:
        yield from _forms(spec["components"]["schemas"][schema["$ref"].split("/")[-1]], spec)
    elif alternatives := schema.get("anyOf") or schema.get("oneOf"):
        for alternative in alternatives:
            yield from _forms(alternative, spec)
    else:
        yield schema | {"enum": [schema["const"]]} if "const" in schema else schema


def _parts(form):
    for name, part in form.get("properties", {}).items():
        yield name, part, name in form.get("required", [])
    for index, part in enumerate(form.get("prefixItems", [])):
        yield f"[{index}]", part, False
    if "items" in form:
        yield "[]", form["items"], False


def metrics(http):
    for family in text_string_to_metric_families(http.get("/metrics").text):
        if family.name.startswith("eigenstream_") and not family.name.endswith("_created"):
            pairs = {pair for sample in family.samples for pair in sample.labels.items()}
            # The values of the other labels depend on the requests so far.
            fixed = sorted(f"{name}={value}" for name, value in pairs if name in ("event", "le"))
            labels = sorted({name for name, _ in pairs})
            yield f"metric {family.name}", {"kind": family.type, "labels": labels, "values": fixed}


def python():
    yield "eigenstream", {"values": sorted(eigenstream.__all__)}
    for name in eigenstream.__all__:
        if inspect.isclass(exported := getattr(eigenstream, name)):
            yield from _members(f"eigenstream.{name}", exported)
    for module in map(importlib.import_module, PUBLIC_MODULES):
        for name, kind in inspect.getmembers(module, inspect.isclass):
            if kind.__module__.startswith("eigenstream") and not name.startswith("_"):
                yield from _members(f"{module.__name__}.{name}", kind)


def _members(place, kind):
    facts = {"bases": sorted(base.__name__ for base in kind.__mro__[1:-1])}
    if issubclass(kind, eigenstream.EigenstreamError):
        yield place, facts | {"status": kind.status, "code": kind.code}
        yield from _arguments(place, kind.__init__)
        return
    if issubclass(kind, Warning):
        yield place, facts
        return
    members = {name: member for name, member in inspect.getmembers(kind) if name[0] != "_"}
    if dataclasses.is_dataclass(kind):
        # Programs read results and never build them, so only the attributes count.
        attributes = [name for name, member in members.items() if not callable(member)]
        yield place, facts | {"attributes": attributes}
        return
    members |= {name: getattr(kind, name) for name in SPECIAL_METHODS if hasattr(kind, name)}
    yield place, facts
    for name, member in members.items():
        yield f"{place} > {name}", {"kind": "method" if callable(member) else "attribute"}
        if callable(member):
            yield from _arguments(f"{place} > {name}", member)


def _arguments(place, method):
    for position, given in enumerate(list(inspect.signature(method).parameters.values())[1:]):
        if given.kind in (given.VAR_KEYWORD, given.VAR_POSITIONAL):
            yield f"{place} > {'**' if given.kind is given.VAR_KEYWORD else '*'}", {}
            continue
        required = given.default is given.empty
        facts = _stated(
            position=None if given.kind is given.KEYWORD_ONLY else position,
            keyword=given.kind is not given.POSITIONAL_ONLY or None,
            default=None if required else repr(given.default),
            required=required or None,
        )
        yield f"{place} > {given.name}", facts


def commands(*words):
    """The flags and operands of a command, and of the commands below it."""
    with mock.patch.object(argparse.ArgumentParser, "print_help", autospec=True) as print_help:
        run_command(*words, "--help")
    place, position = " ".join(["command eigenstream", *words]), 0
    yield place, {}
    for action in print_help.call_args.args[0]._actions:
        if action.nargs == argparse.PARSER:
            for name in action.choices:
                yield from commands(*words, name)
            continue
        allowed = {"enum": list(action.choices)} if action.choices else {}
        facts = _stated(
            takes={"nothing" if action.nargs == 0 else "string": allowed},
            default=None if action.nargs == 0 else action.default,
            required=action.required or None,
        )
        for flag in action.option_strings:
            yield f"{place} > {flag}", facts
        if not action.option_strings:
            position += 1
            yield f"{place} > operand {position}", facts


def settings():
    schemas = Settings.model_json_schema()
    yield "environment", {}
    for name, field in Settings.model_fields.items():
        place = "environment > " + (Settings.model_config["env_prefix"] + name).upper()
        with mock.patch.dict(os.environ, XDG_DATA_HOME=""):
            default = field.get_default(call_default_factory=True)
        schema = schemas["properties"][name]
        schema["default"] = str(default) if isinstance(default, Path) else default
        # How a size is spelt is pydantic's pattern, which differs between its versions.
        for form in _forms(schema, schemas):
            form.pop("pattern", None)
        yield from _taken(place, schema, schemas, field.is_required())


def _stated(**facts):
    return {name: value for name, value in facts.items() if value is not None}
