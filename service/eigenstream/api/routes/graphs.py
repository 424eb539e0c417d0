"""Routes that create, change and delete graphs, and erase nodes from them."""

from typing import Any

from fastapi import APIRouter, Request, Response

from eigenstream.api.contract.openapi import GRAPH_PROBLEMS, IF_MATCH, json_body, problems
from eigenstream.api.contract.queries import GraphId, NoParameters
from eigenstream.api.contract.schemas import Erased, Graph, GraphList, History
from eigenstream.api.http.context import context_of, expected_version, is_from_dashboard, key_of
from eigenstream.api.http.decoding import decode_json
from eigenstream.api.http.replies import JsonReply, encode, graph_reply
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import Batch
from eigenstream.graph.parse import parse_batch
from eigenstream.reads.erasure import MAX_ERASED
from eigenstream.spectral.settings import GraphSettings

router = APIRouter(tags=["Graphs"])

# Settings are a dozen values. Anything far larger was meant for another route.
MAX_SETTINGS_BYTES = 8192


@router.get("/graphs", response_model=GraphList, responses=problems(401, 403, 503))
async def list_graphs(request: Request) -> Response:
    """Every graph that the key reaches, sorted by id."""
    graphs = await context_of(request).runtime.graphs(key_of(request).reaches)
    return JsonReply(encode({"graphs": graphs}))


@router.put(
    "/graphs/{graph}",
    response_model=Graph,
    response_description="The graph exists, with these settings.",
    responses={
        201: {"model": Graph, "description": "The graph was created."},
        **GRAPH_PROBLEMS,
        **problems(409),
    },
    openapi_extra=json_body("GraphSettings", {"k": 32, "tolerance": 0.01}, required=False),
)
async def create_graph(request: Request, graph: GraphId) -> Response:
    """Create an empty graph. Settings that are left out take their defaults."""
    if expected_version(request) is not None:
        raise InvalidInputError(
            "If-Match has no meaning here, since PUT never changes a graph. Use PATCH.",
            code="invalid_header",
        )
    settings = GraphSettings().changed(**await _read_settings(request))
    info, created = await context_of(request).runtime.create(graph, settings)
    return graph_reply(info, created=created)


@router.get("/graphs/{graph}", response_model=Graph, responses=problems(401, 403, 404, 422, 503))
async def get_graph(request: Request, graph: GraphId) -> Response:
    """A graph's version, size and settings. Never waits for another request's solve."""
    runtime = context_of(request).runtime
    if is_from_dashboard(request):
        await runtime.extend_loan(graph)
    return graph_reply(await runtime.info(graph))


@router.patch(
    "/graphs/{graph}",
    response_model=Graph,
    responses={**GRAPH_PROBLEMS, **problems(412)},
    openapi_extra={"parameters": [IF_MATCH], **json_body("SettingsChange", {"k": 128})},
)
async def configure_graph(request: Request, graph: GraphId) -> Response:
    """Change the settings that the body names. The graph and its version stay."""
    version = expected_version(request)
    changes = await _read_settings(request)
    runtime = context_of(request).runtime
    return graph_reply(await runtime.configure(graph, changes, if_version=version))


@router.delete(
    "/graphs/{graph}",
    status_code=204,
    responses={**GRAPH_PROBLEMS, **problems(412)},
    openapi_extra={"parameters": [IF_MATCH]},
)
async def delete_graph(request: Request, graph: GraphId) -> Response:
    """Delete a graph and all that is stored for it."""
    await context_of(request).runtime.delete(graph, if_version=expected_version(request))
    return Response(status_code=204)


@router.post(
    "/graphs/{graph}/erase",
    response_model=Erased,
    responses=GRAPH_PROBLEMS,
    openapi_extra=json_body("Erasure", {"nodes": ["ann", "zed"]}),
)
async def erase_nodes(request: Request, graph: GraphId) -> Response:
    """Remove nodes, and their ids from all that is stored for the graph. It is safe to repeat."""
    context = context_of(request)
    limits, bodies = context.settings, context.bodies
    if expected_version(request) is not None:
        raise InvalidInputError(
            "If-Match would refuse the repeat of an erasure that was cut short. Leave it out.",
            code="invalid_header",
        )

    def parse(body: bytes) -> Batch:
        return _removal(decode_json(body, max_values=limits.max_json_values), limits.max_id_length)

    removal = await bodies.parse(await bodies.read(request), parse)
    erased = await context.runtime.erase(graph, removal)
    fields = {name: getattr(erased, name) for name in erased.__dataclass_fields__}
    return JsonReply(encode({"graph": graph} | fields), erased.version)


@router.get("/graphs/{graph}/history", response_model=History, responses=GRAPH_PROBLEMS)
async def get_history(request: Request, graph: GraphId) -> Response:
    """The most recent steps, oldest first. Batches that shared a step appear once."""
    version, points = await context_of(request).runtime.history(graph)
    return JsonReply(encode({"graph": graph, "version": version, "history": points}), version)


@router.post("/graphs/{graph}/history", response_model=History, responses=GRAPH_PROBLEMS)
async def post_history(request: Request, graph: GraphId, query: NoParameters) -> Response:
    """The most recent steps, as by GET."""
    return await get_history(request, graph)


def _removal(body: object, max_id_length: int) -> Batch:
    nodes = body.get("nodes") if isinstance(body, dict) and len(body) == 1 else None
    if not isinstance(nodes, list) or not 0 < len(nodes) <= MAX_ERASED:
        raise InvalidInputError(
            f'The body must be a list of 1 to {MAX_ERASED:,} ids, as in {{"nodes": ["ann"]}}. '
            "Nothing was changed."
        )
    try:
        return parse_batch({"remove_nodes": nodes}, max_id_length=max_id_length)
    except InvalidInputError as error:
        raise InvalidInputError(error.detail.removeprefix("remove_"), code=error.code) from None


async def _read_settings(request: Request) -> dict[str, Any]:
    body = await context_of(request).bodies.read(request)
    if len(body) <= MAX_SETTINGS_BYTES:
        settings = decode_json(body.strip() or b"{}", max_values=MAX_SETTINGS_BYTES)
        if isinstance(settings, dict):
            return settings
    raise InvalidInputError(
        'The body must be a small JSON object of settings, such as {"k": 32}. '
        "Edges go to the updates route, and files to the import route.",
        code="invalid_settings",
    )
