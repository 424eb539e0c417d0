"""The parts of the OpenAPI schema that the routes' signatures do not give."""

from collections.abc import Sequence
from importlib.metadata import version
from typing import Any

from fastapi.openapi.utils import get_openapi
from starlette.routing import BaseRoute

from eigenstream.api.contract.problems import PROBLEM_TYPE
from eigenstream.api.contract.schemas import Problem, request_schemas
from eigenstream.api.http.context import MAX_IDEMPOTENCY_KEY_LENGTH

BINARY = "application/octet-stream"

DESCRIPTION = (
    "Keeps the leading eigenpairs of changing graphs current, and serves embeddings, central "
    "nodes and clusters. Every reply about a graph carries the one version that its numbers come "
    "from. Request bodies may be sent with Content-Encoding: gzip."
)

IF_MATCH = {
    "name": "If-Match",
    "in": "header",
    "description": 'A version in quotes, such as "3". 412 if the graph is at another.',
    "schema": {"type": "string", "pattern": '^"[0-9]{1,18}"$'},
}
IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "A repeat gets the first reply and applies nothing; 422 if its body differs.",
    "schema": {"type": "string", "minLength": 1, "maxLength": MAX_IDEMPOTENCY_KEY_LENGTH},
}

_MEANINGS = {
    400: "The request is not valid HTTP, or its URL has over 65,535 bytes.",
    401: "The API key is missing or wrong.",
    403: "The key is read-only, or the Host or Origin is not allowed.",
    404: "There is no such graph, node or pin.",
    409: "The request disagrees with the graph as it now is.",
    412: "The graph is not at the version in If-Match.",
    413: "The request passes a configured limit.",
    422: "The request is invalid. Nothing was changed.",
    429: "Too many requests are waiting. Try again after Retry-After.",
    503: "The service cannot answer now. Try again after Retry-After.",
}

Responses = dict[int | str, dict[str, Any]]


def _reference(name: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{name}"}


def problems(*statuses: int) -> Responses:
    responses: Responses = {}
    for status in statuses:
        responses[status] = {
            "description": _MEANINGS[status],
            "content": {PROBLEM_TYPE: {"schema": _reference("Problem")}},
        }
        if status in (429, 503):
            seconds = {"required": True, "schema": {"type": "integer"}}
            responses[status]["headers"] = {"Retry-After": seconds}
    return responses


# Any route may have to load its graph, or queue behind writes to it.
GRAPH_PROBLEMS = problems(400, 401, 403, 404, 413, 422, 429, 503)


def content(*media_types: str) -> dict[str, Any]:
    """Replies that are not JSON."""
    text, binary = {"type": "string"}, {"type": "string", "format": "binary"}
    return {
        "content": {
            name: {"schema": text if name.startswith("text/") else binary} for name in media_types
        }
    }


def json_body(name: str, example: Any, *, required: bool = True) -> dict[str, Any]:
    body = {"application/json": {"schema": _reference(name), "example": example}}
    return {"requestBody": {"required": required, "content": body}}


def file_body(example: str | None = None) -> dict[str, Any]:
    body = content(BINARY)
    if example is not None:
        body["content"][BINARY]["example"] = example
    return {"requestBody": {"required": True, **body}}


def build_schema(routes: Sequence[BaseRoute]) -> dict[str, Any]:
    schema = get_openapi(
        title="Eigenstream", version=version("eigenstream"), description=DESCRIPTION, routes=routes
    )
    components = schema["components"]
    components["schemas"] |= {"Problem": Problem.model_json_schema(), **request_schemas()}
    components["securitySchemes"] = {"apiKey": {"type": "http", "scheme": "bearer"}}
    # The empty alternative: a server with no key asks for none.
    schema["security"] = [{"apiKey": []}, {}]
    return schema
