"""What the dashboard reads besides the API: its map, and whether its key may write.

These routes belong to the dashboard. They are not in the schema, and may change with any release.
"""

from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from eigenstream.analysis.clusters import Clustering
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.dashboard.picture import MIN_DIMS, SAMPLE_NODES, describe_map
from eigenstream.api.http.context import context_of, demand_of, key_of
from eigenstream.api.http.replies import JsonReply, encode
from eigenstream.graph.side import Side
from eigenstream.reads import base
from eigenstream.reads.cost import Cost, Size
from eigenstream.runtime.cache.committed import Committed

router = APIRouter(include_in_schema=False)


class MapQuery(base.Query):
    clusters: bool = False
    n_clusters: base.Count | None = None
    node: base.NodeId | None = None
    side: Side = "source"
    attribute: str | None = None

    def cost(self, size: Size) -> Cost:
        """Dense groups, the nearest and the recommended, and then the sample."""
        return size.passes(vectors=3, edges=3).plus(size.json_rows(SAMPLE_NODES, MIN_DIMS))


@router.get("/graphs/{graph}/map")
async def get_map(
    request: Request, graph: GraphId, query: Annotated[MapQuery, Query()]
) -> Response:
    """Without `clusters`, this uses what is tracked already and adds no operator."""
    runtime, demand = context_of(request).runtime.for_guests(), demand_of(request, query.cost)
    known = list((await runtime.alerts.standing(graph)).known.values())

    def draw(state: Committed, clustering: Clustering | None = None) -> bytes:
        return encode(
            describe_map(state.view, clustering, query.node, query.side, query.attribute, known)
        )

    if query.clusters:
        return JsonReply(await runtime.read_clusters(graph, query.n_clusters, draw, demand=demand))
    return JsonReply(await runtime.read(graph, draw, demand=demand))


@router.get("/access")
async def get_access(request: Request) -> Response:
    """So that the page offers no write that would be refused."""
    return JsonReply(encode({"may_write": not key_of(request).read_only}))
