"""NetworkX's graphs, and its views of their edges and their adjacency."""

import numbers
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from eigenstream.errors import InvalidInputError
from eigenstream.formats.table.names import weight_among
from eigenstream.inputs.table import DEFAULT_WEIGHT, EdgeTable
from eigenstream.inputs.values import warn

# Each edge's ends, and then its attributes, its weight, or None.
_Triples = list[tuple[Any, Any, Any]]


def is_graph(value: object) -> bool:
    return hasattr(value, "adj") and hasattr(value, "is_directed")


def from_graph(graph: Any, key: str, weight: str | None) -> EdgeTable:
    edges = list(graph.edges(data=True))
    return _table(edges, list(graph.nodes), key, weight, mutual=not graph.is_directed())


def from_view(view: Any, kind: str, key: str, weight: str | None) -> EdgeTable:
    """`kind` is the name of the view's class, which alone tells what its items are."""
    if kind.endswith(("EdgeView", "EdgeDataView")):
        # The key that tells parallel edges apart stands third, where others have their weight.
        keyed = "Multi" in kind and (kind.endswith("EdgeView") or view.keys)
        edges = [(a, b, rest[-1] if len(rest) > keyed else None) for a, b, *rest in view]
        return _table(edges, [], key, weight, mutual=not kind.startswith(("In", "Out")))
    if "Adjacency" in kind:
        return _from_adjacency(view, "Multi" in kind, key, weight)
    raise InvalidInputError(
        f"{key}: a {kind} holds no edges. Give the graph, graph.edges or graph.adj."
    )


def _from_adjacency(view: Any, multi: bool, key: str, weight: str | None) -> EdgeTable:
    places = {node: place for place, node in enumerate(view)}
    pairs = [(a, b, data) for a in view for b, data in view[a].items()]
    if multi and any(not isinstance(one, Mapping) for *_, data in pairs for one in data.values()):
        raise InvalidInputError(f"{key}: this view holds no edges. Give the graph or graph.adj.")
    # A multigraph's graph[node] has the same class, but maps neighbours to the keys of edges.
    if any(b not in places or not isinstance(data, Mapping) for _, b, data in pairs):
        raise InvalidInputError(f"{key}: this view holds no edges. Give graph.edges(node).")
    mutual = all(view[b].get(a) == data for a, b, data in pairs)
    if mutual:
        pairs = [(a, b, data) for a, b, data in pairs if places[a] <= places[b]]
    if multi:
        pairs = [(a, b, one) for a, b, data in pairs for one in data.values()]
    return _table(pairs, list(places), key, weight, mutual=mutual)


def _table(
    edges: _Triples, nodes: list[Any], key: str, weight: str | None, *, mutual: bool
) -> EdgeTable:
    ids = ids_of(nodes or chain.from_iterable(edge[:2] for edge in edges), key)
    sources, targets = [ids[edge[0]] for edge in edges], [ids[edge[1]] for edge in edges]
    names = [ids[node] for node in nodes]
    if weight is None:
        return EdgeTable(sources, targets, None, names, mutual)
    weights = _weights([edge[2] for edge in edges], weight)
    overlap, is_reversed = _overlap(sources, targets, weights, mutual)
    return EdgeTable(
        sources, targets, weights, names, mutual, overlap, overlap_is_reversed=is_reversed
    )


def ids_of(nodes: Iterable[Any], key: str) -> dict[Any, str]:
    """Nodes that are no ids, such as a grid's tuples, are named by `str`."""
    ids = {node: str(int(node) if isinstance(node, numbers.Integral) else node) for node in nodes}
    owners: dict[str, Any] = {}
    for node, name in ids.items():
        if owners.setdefault(name, node) is not node:
            raise InvalidInputError(
                f"{key}: the nodes {owners[name]!r:.60} and {node!r:.60} would share one id. "
                "Relabel one of them."
            )
    return ids


def _weights(data: list[Any], weight: str) -> list[Any]:
    attributes = [one for one in data if isinstance(one, dict)]
    if attributes and not any(weight in one for one in attributes):
        if weight != DEFAULT_WEIGHT:
            raise InvalidInputError(f"weight: no edge has the attribute {weight!r:.60}.")
        values = (item for one in attributes for item in one.items())
        numeric = [*{str(name): 0 for name, value in values if isinstance(value, numbers.Number)}]
        if (likely := weight_among(numeric)) is not None:
            name = f"{numeric[likely]!r:.60}"
            warn(
                f"The attribute {name} is ignored, so every edge has the weight 1. "
                f"Pass weight={name} to use it, or weight=None to do without."
            )
    return [
        one.get(weight, 1) if isinstance(one, dict) else 1 if one is None else one for one in data
    ]


def _overlap(
    sources: list[str], targets: list[str], weights: list[Any], mutual: bool
) -> tuple[str | None, bool]:
    pairs = zip(sources, targets, strict=True)
    last = dict(
        zip(((b, a) if mutual and b < a else (a, b) for a, b in pairs), weights, strict=True)
    )
    if parallel := len(weights) - len(last):
        return f"The graph has parallel edges, {parallel:,} more than it has linked pairs", False
    if mutual:
        return None, False
    uneven = sum(a < b and bool(last.get((b, a), one) != one) for (a, b), one in last.items())
    overlap = f"The two directions differ in weight in {uneven:,} of the pairs"
    return overlap if uneven else None, True
