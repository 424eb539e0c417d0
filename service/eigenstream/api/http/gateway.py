"""The way of every request: route, check access, call, turn errors into problems, and count."""

import asyncio
import logging
from dataclasses import replace
from functools import cached_property
from time import perf_counter

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from eigenstream.api.contract.problems import problem, problem_for
from eigenstream.api.http.access import OPEN_PATHS, Headers, authorize
from eigenstream.api.http.context import Context, is_from_dashboard
from eigenstream.api.http.routing import Endpoint, split_path
from eigenstream.errors import EigenstreamError, UnavailableError
from eigenstream.runtime.read.admission import CallerLeftError

logger = logging.getLogger("eigenstream.api")


class Gateway:
    """Serves the API's routes, and leaves other paths (the dashboard, the schema) to `pages`."""

    def __init__(
        self, context: Context, routes: dict[str, dict[str, Endpoint]], pages: ASGIApp
    ) -> None:
        self._context = context
        self._routes = routes
        self._pages = pages

    @cached_property
    def _guest_context(self) -> Context:
        return replace(self._context, runtime=self._context.runtime.for_guests())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        started = perf_counter()
        template, path = split_path(scope["raw_path"])
        methods = self._routes.get(template)
        if methods is None:
            await self._pages(scope, receive, send)
            return
        method = scope["method"]
        if method not in methods:
            await _not_allowed(method, template, sorted(methods))(scope, receive, send)
            return

        scope["context"] = self._context
        scope["header_map"] = headers = _header_map(scope["headers"])
        scope["action"] = methods[method].action
        request = Request(scope, receive)
        code = None
        response: Response | None
        try:
            if template not in OPEN_PATHS:
                scope["key"] = key = self._context.access.key_of(headers)
                authorize(key, template, path.get("graph"), writes=methods[method].writes)
                if key.read_only or is_from_dashboard(request):
                    scope["context"] = self._guest_context
            response = await methods[method].call(request, path)
        except (ClientDisconnect, CallerLeftError):
            response = None
        except (Exception, asyncio.CancelledError) as error:
            failure = _as_failure(error, scope)
            response, code = problem_for(failure), failure.code
        finally:
            self._context.bodies.release(request)
        try:
            if response is not None:
                await response(scope, receive, send)
        finally:
            if "demand" in scope:
                scope.pop("demand").held.close()
            if response is not None:
                seconds = perf_counter() - started
                self._context.metrics.answered(method, template, response.status_code, seconds)
                if code or scope["action"] or self._context.settings.access_log:
                    _log_request(scope, response.status_code, code, seconds)


def _header_map(pairs: list[tuple[bytes, bytes]]) -> Headers:
    """A repeated header is joined with commas, as HTTP defines it, so that none is dropped."""
    headers = dict(pairs)
    if len(headers) < len(pairs):
        values: dict[bytes, list[bytes]] = {}
        for name, value in pairs:
            values.setdefault(name, []).append(value)
        headers = {name: b", ".join(parts) for name, parts in values.items()}
    return headers


def _not_allowed(method: str, template: str, allowed: list[str]) -> Response:
    names = ", ".join(allowed)
    detail = f"{template} does not take {method}. Use {names}."
    return problem(405, "method_not_allowed", detail, {"Allow": names})


def _as_failure(error: BaseException, scope: Scope) -> EigenstreamError:
    if isinstance(error, EigenstreamError):
        return error
    if isinstance(error, asyncio.CancelledError):
        return UnavailableError("The server is stopping, and could wait no longer. Try again.")
    logger.error("A request failed unexpectedly", exc_info=error, extra={"path": scope["path"]})
    if isinstance(error, MemoryError):
        return UnavailableError(
            "The server ran out of memory. Try again, or ask for less.", code="out_of_memory"
        )
    return EigenstreamError(
        "The server failed unexpectedly. Its log has the cause: please report it."
    )


def _log_request(scope: Scope, status: int, code: str | None, seconds: float) -> None:
    """Without the query, the headers or the detail: they may hold keys and node ids."""
    fields = {
        "method": scope["method"],
        "path": scope["path"],
        "status": status,
        "elapsed_ms": round(seconds * 1000, 2),
    }
    known = {"code": code, "action": scope["action"], "key": "key" in scope and scope["key"].name}
    fields |= {name: value for name, value in known.items() if value}
    logger.log(logging.WARNING if status >= 500 else logging.INFO, "Request", extra=fields)
