"""Puts the application together."""

import functools
from typing import Any

from fastapi import FastAPI, Request, Response
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp

from eigenstream.api import dashboard
from eigenstream.api.contract.openapi import build_schema
from eigenstream.api.contract.problems import problem, problem_for
from eigenstream.api.dashboard import map_route, preview_route
from eigenstream.api.http.access import Access
from eigenstream.api.http.bodies import Bodies
from eigenstream.api.http.context import Context
from eigenstream.api.http.event_stream import Listeners
from eigenstream.api.http.gateway import Gateway
from eigenstream.api.http.routing import route_table
from eigenstream.api.metrics import Metrics
from eigenstream.api.routes import events, graphs, health, parts, pins, reads, snapshots, updates
from eigenstream.errors import EigenstreamError
from eigenstream.runtime.service import Runtime
from eigenstream.settings import Settings

ROUTERS = (
    graphs.router,
    updates.router,
    parts.router,
    reads.router,
    pins.router,
    events.router,
    snapshots.router,
    health.router,
    map_route.router,
    preview_route.router,
)


def create_app(settings: Settings, runtime: Runtime, metrics: Metrics) -> ASGIApp:
    bodies, listeners = Bodies(settings.max_body_bytes), Listeners(settings.max_listeners)
    context = Context(settings, runtime, metrics, bodies, listeners, Access(settings))
    return Gateway(context, route_table(ROUTERS), _pages())


@functools.cache
def openapi_schema() -> dict[str, Any]:
    api = FastAPI(generate_unique_id_function=lambda route: route.name)
    for router in ROUTERS:
        api.include_router(router)
    return build_schema(api.routes)


def _pages() -> FastAPI:
    """What is open to all. The API's routes are not in it, so none is reached past the gateway."""
    pages = FastAPI(openapi_url=None, redirect_slashes=False)
    pages.add_api_route("/openapi.json", openapi_schema)
    pages.include_router(dashboard.router)
    pages.add_exception_handler(HTTPException, _as_problem)
    pages.add_exception_handler(EigenstreamError, _as_problem)
    return pages


async def _as_problem(request: Request, error: Exception) -> Response:
    if isinstance(error, EigenstreamError):
        return problem_for(error)
    assert isinstance(error, HTTPException)
    path = f"{request.scope['path']!a:.200}"
    if error.status_code == 405:
        detail = f"{path} does not take {request.method}. Use GET."
        return problem(405, "method_not_allowed", detail, dict(error.headers or {}))
    return problem(404, "route_not_found", f"There is no route {path}. /docs lists them all.")
