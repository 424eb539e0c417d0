"""The graph id in the path, and a query string or a JSON object into a model of parameters."""

import functools
import json
import re
from typing import Annotated, Any, get_origin
from urllib.parse import unquote_plus

from fastapi import Body, Path
from pydantic import BaseModel, ValidationError

from eigenstream.errors import InvalidInputError
from eigenstream.graph.exact_json import loads_exactly
from eigenstream.reads.base import Query, explain

GRAPH_ID_PATTERN = "^[A-Za-z0-9][A-Za-z0-9_.-]{0,127}$"
_GRAPH_ID = re.compile(GRAPH_ID_PATTERN)

GraphId = Annotated[
    str, Path(pattern=GRAPH_ID_PATTERN, description="The graph's id.", examples=["friends"])
]
# Makes a POST a read, where the read takes no parameters.
NoParameters = Annotated[Query, Body(default_factory=Query)]


def check_graph_id(graph: str) -> str:
    if not _GRAPH_ID.fullmatch(graph):
        raise InvalidInputError(
            f"{graph!a:.140} is not a graph id. Use 1 to 128 of A-Z a-z 0-9 _ . - "
            "and start with a letter or a digit.",
            code="invalid_graph_id",
        )
    return graph


def parse_query(model: type[BaseModel], query_string: bytes) -> BaseModel:
    """Strictly: a misspelt or repeated parameter would otherwise change the answer unseen."""
    repeatable = _parameters(model)
    values: dict[str, Any] = {}
    for name, value in _pairs(query_string):
        _check_name(name, model)
        if repeatable[name]:
            values.setdefault(name, []).append(value)
        elif name in values:
            raise invalid_query(f"{name} is in the query twice. Give it once.")
        else:
            values[name] = value
    return _validated(model, values)


def parse_posted_query(model: type[BaseModel], body: bytes, max_id_length: int) -> BaseModel:
    """No body stands for no parameters, and null for a parameter's default."""
    try:
        values = loads_exactly(body or b"{}")
    except (json.JSONDecodeError, UnicodeError, RecursionError) as error:
        raise InvalidInputError(f"The body is not JSON: {error}.", code="invalid_json") from None
    if not isinstance(values, dict):
        raise invalid_query('The body is not an object of parameters, such as {"top": 5}.')
    for name in values:
        _check_name(name, model)
    query = _validated(model, {name: value for name, value in values.items() if value is not None})
    for name in values.keys() & {*getattr(model, "id_parameters", ()), "exclude"}:
        ids = [given] if isinstance(given := getattr(query, name), str) else given or []
        if ids and isinstance(ids[0], tuple):
            ids = [node for pair in ids for node in pair]
        if len(longest := max(ids, key=len, default="")) > max_id_length:
            raise invalid_query(
                f"{name}: the id {longest!a:.60} has {len(longest):,} characters. "
                f"Give at most {max_id_length:,}, or raise EIGENSTREAM_MAX_ID_LENGTH."
            )
    return query


def _check_name(name: str, model: type[BaseModel]) -> None:
    if name not in (names := _parameters(model)):
        known = f"Use {', '.join(names)}." if names else "This route takes none."
        raise invalid_query(f"{name!a:.60} is not a query parameter here. {known}")


def _validated(model: type[BaseModel], values: dict[str, Any]) -> BaseModel:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        raise invalid_query(_explain(error)) from None


def invalid_query(detail: str) -> InvalidInputError:
    return InvalidInputError(detail, code="invalid_query")


@functools.cache
def _parameters(model: type[BaseModel]) -> dict[str, bool]:
    """Each name, and whether it may be repeated."""
    fields = model.model_fields
    return {name: get_origin(field.annotation) is list for name, field in fields.items()}


def _pairs(query_string: bytes) -> list[tuple[str, str]]:
    try:
        parts = (part.partition("=") for part in query_string.decode().split("&") if part)
        return [(_unquote(name), _unquote(value)) for name, _, value in parts]
    except UnicodeDecodeError:
        raise invalid_query("The query is not UTF-8. Percent-encode its UTF-8 bytes.") from None


def _unquote(text: str) -> str:
    return unquote_plus(text, errors="strict") if "%" in text or "+" in text else text


def _explain(error: ValidationError) -> str:
    fault = error.errors()[0]
    if fault["type"] == "missing":
        name = fault["loc"][0]
        return f"The query has no {name}. Add ?{name}=… to the URL, or the key to a posted body."
    return explain(error)
