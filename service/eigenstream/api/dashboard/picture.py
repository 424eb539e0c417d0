"""What the map shows: a fair sample of the nodes, with all that is drawn of them at one version."""

import zlib
from collections.abc import Iterable
from typing import Any

import numpy as np

from eigenstream.analysis.clusters import Clustering
from eigenstream.analysis.embedding import unit_rows
from eigenstream.analysis.groups.finder import Finder
from eigenstream.analysis.groups.search import dense_groups
from eigenstream.analysis.recommendations import recommend
from eigenstream.analysis.similarity import pair_weights, similar_nodes
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.attributes.values import Value
from eigenstream.graph.side import SIDES, Side, ids_in
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.view import VersionView

# The browser compares every pair of these, in well under a second.
SAMPLE_NODES = 2500
MIN_DIMS = 24
# Vectors past the cluster count only arrange the nodes inside their clusters.
DETAIL_WEIGHT = 0.35
RELATED_NODES = 10
# The strongest groups, and the best linked members of each, join the sample.
GROUPS, GROUP_NODES = 6, 200
# More than any label has room for. Whole texts could make a reply of 20 MB.
LABEL_LENGTH = 200


def describe_map(
    view: VersionView,
    clustering: Clustering | None,
    node: str | None,
    side: Side = "source",
    attribute: str | None = None,
    known_groups: Iterable[list[str]] = (),
) -> dict[str, Any]:
    """A directed graph has a point for each side of a node, and `sides` has each point's sign."""
    operators, signs = view.settings.operators, view.graph.signs
    linked = np.flatnonzero(view.graph.neighbour_counts)
    slots, related = fair_sample(linked, SAMPLE_NODES), None
    if node is not None and node in view.graph.members:
        related, ringed = _related(view, clustering, node, side)
        slots = np.union1d(slots, ringed)
    groups, marked = _groups(view, known_groups)
    slots = np.union1d(slots, marked)
    slot_names = view.graph.nodes.ids(slots)

    operator: OperatorName = "normalized_laplacian" if clustering else operators[0]
    count = clustering.n_clusters if clustering else None
    attributes = sorted(name for name, of in view.graph.attributes.columns.items() if of.filled)
    return {
        "version": view.version,
        "linked_count": len(linked),
        "nodes": slot_names if signs is None else ids_in(slot_names),
        "sides": None if signs is None else signs[slots],
        "source_count": len(view.graph.side("source")),
        "vectors": _directions(view, slots, operator, count),
        "labels": clustering.labels_of(slots) if clustering else None,
        "sizes": clustering.sizes if clustering else None,
        "attributes": attributes,
        "names": _values(view, "name", slots) if "name" in attributes else None,
        "values": _values(view, attribute, slots) if attribute in attributes else None,
        "related": related,
        "groups": groups,
        "spectra": {name: view.spectrum(name).values.tolist() for name in operators},
    }


def fair_sample(slots: Ints, size: int) -> Ints:
    """`size` of the ascending `slots`. Each draws the same lot every time, so the map is steady."""
    if len(slots) <= size:
        return slots
    lots = np.random.default_rng(0).random(slots[-1] + 1)[slots]
    return np.sort(slots[np.argpartition(lots, size)[:size]])


def _values(view: VersionView, attribute: str, slots: Ints) -> list[Value | None]:
    values = view.graph.attributes.values(attribute, view.graph.places_of(slots))
    return list(map(_shortened, values))


def _shortened(value: Value | None) -> Value | None:
    """The checksum keeps long texts apart that differ only in what is cut."""
    if not isinstance(value, str) or len(value) <= LABEL_LENGTH:
        return value
    return f"{value[:LABEL_LENGTH]}… ({zlib.crc32(value.encode()):08x})"


def _related(
    view: VersionView, clustering: Clustering | None, node: str, side: Side
) -> tuple[dict[str, Any], Ints]:
    """The lists for a chosen node, and the slots of all in them, which join the sample.

    `clusters` has a key for each side on which the node has edges. The nearest are on `side`, if
    that is one of them. Nothing is `recommended` unless the operator for that is tracked.
    """
    operators, on = view.settings.operators, view.graph.side
    clusters: dict[Side, int | None] = {}
    for each in SIDES if view.graph.directed else SIDES[:1]:
        slot = on(each).find([node])
        if slot[0] >= 0 and view.graph.neighbour_counts[slot[0]]:
            clusters[each] = int(clustering.labels_of(slot)[0]) if clustering else None
    if side not in clusters:
        side = next(iter(clusters), "source")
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
    return {"side": side, "clusters": clusters} | lists, slots[slots >= 0]


def _groups(view: VersionView, known: Iterable[list[str]]) -> tuple[list[dict[str, Any]], Ints]:
    """The dense groups, if the adjacency is tracked, and the slots to mark for them.

    A group has one part, or one for each of its sides: in a directed graph, the sources first.
    """
    groups, marked = [], [np.zeros(0, np.int64)]
    tracked = "adjacency" in view.settings.operators
    for group in dense_groups(Finder(view), known)[:GROUPS] if tracked else []:
        parts = []
        for side, nodes in zip(SIDES, group.sides or [group.nodes], strict=False):
            parts.append({"size": len(nodes), "nodes": nodes[:GROUP_NODES]})
            marked.append(view.graph.side(side).find(nodes[:GROUP_NODES]))
        figures = {"size": len(group.nodes), "density": group.density, "share": group.share}
        groups.append({"parts": parts} | figures)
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
    return unit_rows(spectrum.rows(slots, len(weights)) * weights).round(3)
