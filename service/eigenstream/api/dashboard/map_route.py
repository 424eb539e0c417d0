"""What the dashboard draws: a fair sample of the nodes, with vectors and labels of one version.

This route belongs to the dashboard. It is not in the schema, and may change with any release.
"""

from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Query, Request, Response

from eigenstream.analysis.clusters import Clustering
from eigenstream.analysis.embedding import NEGLIGIBLE_ROW
from eigenstream.analysis.groups.finder import Finder
from eigenstream.analysis.groups.search import dense_groups
from eigenstream.analysis.recommendations import recommend
from eigenstream.analysis.similarity import pair_weights, similar_nodes
from eigenstream.api.contract.queries import GraphId
from eigenstream.api.http.context import context_of, demand_of
from eigenstream.api.http.replies import JsonReply, encode
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.side import OPPOSITE, SIDES, Side, ids_in
from eigenstream.reads import base
from eigenstream.reads.cost import Cost, Size
from eigenstream.runtime.cache.committed import Committed
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.view import VersionView

router = APIRouter(include_in_schema=False)

# The browser compares every pair of these, in well under a second.
SAMPLE_NODES = 2500
MIN_DIMS = 24
# Vectors past the cluster count only arrange the nodes inside their clusters.
DETAIL_WEIGHT = 0.35
RELATED_NODES = 10
# The strongest groups, and the best linked members of each, join the sample.
GROUPS, GROUP_NODES = 6, 200


class MapQuery(base.Query):
    clusters: bool = False
    n_clusters: base.Count | None = None
    node: base.NodeId | None = None
    side: Side = "source"

    def cost(self, size: Size) -> Cost:
        """Dense groups, the nearest and the recommended, and then the sample."""
        return size.passes(vectors=3, edges=3).plus(size.json_rows(SAMPLE_NODES, MIN_DIMS))


@router.get("/graphs/{graph}/map")
async def get_map(
    request: Request, graph: GraphId, query: Annotated[MapQuery, Query()]
) -> Response:
    """Without `clusters`, this uses what is tracked already and adds no operator."""
    runtime, demand = context_of(request).runtime.for_guests(), demand_of(request, query.cost)

    def draw(state: Committed, clustering: Clustering | None = None) -> bytes:
        return encode(describe_map(state.view, clustering, query.node, query.side))

    if query.clusters:
        return JsonReply(await runtime.read_clusters(graph, query.n_clusters, draw, demand=demand))
    return JsonReply(await runtime.read(graph, draw, demand=demand))


def describe_map(
    view: VersionView, clustering: Clustering | None, node: str | None, side: Side = "source"
) -> dict[str, Any]:
    """A directed graph has a point for each side of a node, and `sides` has each point's sign."""
    operators, signs = view.settings.operators, view.graph.signs
    linked = np.flatnonzero(view.graph.neighbour_counts)
    slots = fair_sample(linked, SAMPLE_NODES)
    related: dict[str, Any] = {"side": side, "nearest": None, "recommended": None}
    if node is not None and node in view.graph.members:
        related, ringed = _related(view, node, side)
        slots = np.union1d(slots, ringed)
    groups, marked = _groups(view)
    slots = np.union1d(slots, marked)
    names = view.graph.nodes.ids(slots)

    operator: OperatorName = "normalized_laplacian" if clustering else operators[0]
    count = clustering.n_clusters if clustering else None
    return related | {
        "version": view.version,
        "linked_count": len(linked),
        "nodes": names if signs is None else ids_in(names),
        "sides": None if signs is None else signs[slots],
        "source_count": len(view.graph.side("source")),
        "vectors": _directions(view, slots, operator, count),
        "labels": clustering.labels_of(slots) if clustering else None,
        "sizes": clustering.sizes if clustering else None,
        "groups": groups,
        "spectra": {name: view.spectrum(name).values.tolist() for name in operators},
    }


def fair_sample(slots: Ints, size: int) -> Ints:
    """`size` of the ascending `slots`. Each draws the same lot every time, so the map is steady."""
    if len(slots) <= size:
        return slots
    lots = np.random.default_rng(0).random(slots[-1] + 1)[slots]
    return np.sort(slots[np.argpartition(lots, size)[:size]])


def _related(view: VersionView, node: str, side: Side) -> tuple[dict[str, Any], Ints]:
    """The lists for a chosen node, and the slots of all in them, which join the sample.

    The nearest are on `side`, unless the node is not. Nothing is `recommended` unless the
    operator for that is tracked.
    """
    operators, on = view.settings.operators, view.graph.side
    if on(side).find([node])[0] < 0:
        side = OPPOSITE[side]
    nearest = similar_nodes(
        view, node, top=RELATED_NODES, operator=operators[0], polish=True, side=side
    )
    recommended = None
    if "normalized_laplacian" in operators:
        recommended = recommend(view, node, top=RELATED_NODES, exclude=[], among=None)
    slots = np.append(
        on(side).find([node, *(other.node for other in nearest)]),
        on("target").find([other.node for other in recommended or []]),
    )
    lists = {
        "nearest": [other._asdict() for other in nearest],
        "recommended": None if recommended is None else [other._asdict() for other in recommended],
    }
    return {"side": side} | lists, slots[slots >= 0]


def _groups(view: VersionView) -> tuple[list[dict[str, Any]], Ints]:
    """The dense groups, if the adjacency is tracked, and the slots to mark for them."""
    groups, marked = [], [np.zeros(0, np.int64)]
    tracked = "adjacency" in view.settings.operators
    for group in dense_groups(Finder(view))[:GROUPS] if tracked else []:
        nodes = group.nodes[:GROUP_NODES]
        sides = group.sides if group.sides and view.graph.directed else [nodes, nodes]
        points = {side: ids[:GROUP_NODES] for side, ids in zip(SIDES, sides, strict=True)}
        marked += [view.graph.side(side).find(ids) for side, ids in points.items()]
        figures = {"size": len(group.nodes), "density": group.density, "share": group.share}
        groups.append({"nodes": nodes, "points": points} | figures)
    return groups, np.concatenate(marked)


def _directions(
    view: VersionView, slots: Ints, operator: OperatorName, count: int | None
) -> Floats:
    """Rows at unit length, to the three decimals that a picture needs."""
    spectrum = view.spectrum(operator)
    weights = pair_weights(spectrum.values, operator)[: max(MIN_DIMS, count or 0)]
    if count is not None:
        weights[:count] = 1
        weights[count:] *= DETAIL_WEIGHT
    rows = spectrum.rows(slots, len(weights)) * weights
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > NEGLIGIBLE_ROW, lengths, np.inf)).round(3)
