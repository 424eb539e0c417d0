"""Routes that back a graph up and restore it."""

from fastapi import APIRouter, Request, Response

from eigenstream.api.contract.openapi import (
    BINARY,
    GRAPH_PROBLEMS,
    IF_MATCH,
    content,
    file_body,
    problems,
)
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.contract.schemas import Graph
from eigenstream.api.http.context import context_of, demand_of, expected_version
from eigenstream.api.http.replies import file_reply, graph_reply

router = APIRouter(tags=["Snapshots"], responses=GRAPH_PROBLEMS)


@router.get("/graphs/{graph}/snapshot", response_class=Response, responses={200: content(BINARY)})
async def get_snapshot(request: Request, graph: GraphId) -> Response:
    """One file with the graph, its settings, its eigenpairs and its pins, at one version."""
    snapshot = await context_of(request).runtime.export_snapshot(graph, demand_of(request))
    reply = file_reply(snapshot.chunks, graph, snapshot.version, ".eigenstream")
    reply.headers["Content-Length"] = str(snapshot.size)
    return reply


@router.put(
    "/graphs/{graph}/snapshot",
    response_model=Graph,
    response_description="The snapshot replaced the graph of this id.",
    responses={201: {"model": Graph, "description": "The graph was created."}, **problems(412)},
    openapi_extra={"parameters": [IF_MATCH], **file_body()},
)
async def restore_snapshot(request: Request, graph: GraphId) -> Response:
    """Restore a snapshot under this id, in place of any graph that has it."""
    context = context_of(request)
    info, created = await context.runtime.import_snapshot(
        graph, context.bodies.stream(request), if_version=expected_version(request)
    )
    return graph_reply(info, created=created)
