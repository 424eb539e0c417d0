"""Calls the routes that FastAPI declares, without its per-request machinery.

FastAPI's middleware, dependency solver and serialiser together take longer than reading a node's
vector does. The routes need none of them: each takes the request, perhaps parts of the path and
a query model, and returns a finished response. Their signatures still produce the schema.
"""

from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass
from typing import Any, get_type_hints
from urllib.parse import unquote

from fastapi import APIRouter
from fastapi.routing import APIRoute
from pydantic import BaseModel
from starlette.requests import Request
from starlette.responses import Response

from eigenstream.api.contract.queries import (
    check_graph_id,
    invalid_query,
    parse_posted_query,
    parse_query,
)
from eigenstream.api.http.context import context_of
from eigenstream.api.http.decoding import check_value_count
from eigenstream.reads.base import Query

# These writes are too many for the log, or change nothing. All others are logged.
ROUTINE_WRITES = frozenset({"update_graph", "import_file", "import_parts", "preview_file"})


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A route's function, and the model that its query string is read into."""

    function: Callable[..., Awaitable[Response]]
    query_model: type[BaseModel] | None
    writes: bool

    @property
    def action(self) -> str | None:
        """Its name in the log, if every call belongs there."""
        name = self.function.__name__
        return name if self.writes and name not in ROUTINE_WRITES else None

    async def call(self, request: Request, path: dict[str, str]) -> Response:
        arguments: dict[str, Any] = dict(path)
        if "graph" in path:
            check_graph_id(path["graph"])
        query_string = request.scope["query_string"]
        if self.query_model is not None and not self.writes and request.method == "POST":
            arguments["query"] = await _posted_query(request, self.query_model)
        elif self.query_model is not None:
            arguments["query"] = parse_query(self.query_model, query_string)
        elif query_string and path:  # /graphs and the probes take any query
            parse_query(Query, query_string)
        return await self.function(request, **arguments)


async def _posted_query(request: Request, model: type[BaseModel]) -> BaseModel:
    """Within the limits that a batch has."""
    if request.scope["query_string"]:
        raise invalid_query("A POST has its parameters in the body. Leave the URL's out.")
    bodies, settings = context_of(request).bodies, context_of(request).settings

    def parse(body: bytes) -> BaseModel:
        check_value_count(body, settings.max_json_values, "Ask for fewer nodes at a time")
        return parse_posted_query(model, body, settings.max_id_length)

    return await bodies.parse(await bodies.read(request), parse, inline=True)


def route_table(routers: Iterable[APIRouter]) -> dict[str, dict[str, Endpoint]]:
    """Endpoints by path template and method."""
    table: dict[str, dict[str, Endpoint]] = {}
    for route in (route for router in routers for route in router.routes):
        assert isinstance(route, APIRoute)
        model = get_type_hints(route.endpoint).get("query")
        is_read = route.methods == {"GET"} or (model is not None and issubclass(model, Query))
        endpoint = Endpoint(route.endpoint, model, writes=not is_read)
        methods = table.setdefault(route.path, {})
        methods.update(dict.fromkeys(route.methods or (), endpoint))
        if "GET" in methods:
            methods["HEAD"] = methods["GET"]
    return table


def split_path(raw_path: bytes) -> tuple[str, dict[str, str]]:
    """`/graphs/g/updates` as its template, `/graphs/{graph}/updates`, and its parameters.

    Decoded only after the split, so that an encoded slash in an id cannot name another route.
    """
    path = raw_path.decode("latin-1").removesuffix("/")
    if not path.startswith("/graphs/"):
        return path, {}
    graph, slash, rest = path.removeprefix("/graphs/").partition("/")
    if rest.startswith("pins/"):
        name = rest.removeprefix("pins/")
        return "/graphs/{graph}/pins/{name}", {"graph": unquote(graph), "name": unquote(name)}
    return "/graphs/{graph}" + slash + rest, {"graph": unquote(graph)}
