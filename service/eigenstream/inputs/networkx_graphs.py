"""NetworkX's graphs, and its views of their edges and their adjacency."""

import numbers
from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table.names import is_time_name, weight_among
from eigenstream.inputs.table import DEFAULT_WEIGHT, EdgeTable
from eigenstream.inputs.times import seconds_of
from eigenstream.inputs.values import class_in, warn_of_weights

# Each edge's ends with its attributes, its weight or None; the nodes; and whether it is undirected.
_Contents = tuple[list[tuple[Any, Any, Any]], list[Any], bool]


def is_graph(value: object) -> bool:
    return hasattr(value, "adj") and hasattr(value, "is_directed")


def from_networkx(
    given: Any, key: str, weight: str | None, time: str | None, options: ImportOptions
) -> EdgeTable:
    """A graph, or a view of one. `time` names the attribute of the times."""
    edges, nodes, mutual = _contents(given, key)
    ids = ids_of(nodes or chain.from_iterable(edge[:2] for edge in edges), key)
    sources, targets = [ids[edge[0]] for edge in edges], [ids[edge[1]] for edge in edges]
    data = [edge[2] for edge in edges]
    stamps = [one.get(time) if isinstance(one, dict) else None for one in data if time is not None]
    first = data[0] if time is None and data and isinstance(data[0], dict) else ()
    unused = (str(name) for name in first if name != weight and is_time_name(str(name)))
    weights = None if weight is None else _weights(data, weight)
    overlap, is_reversed = _overlap(sources, targets, weights, mutual) if weights else (None, False)
    return EdgeTable(
        sources,
        targets,
        weights,
        [ids[node] for node in nodes],
        mutual,
        overlap,
        times=None if time is None else seconds_of(stamps, time, key, options),
        overlap_is_reversed=is_reversed,
        directed=is_graph(given) and not mutual and key != "remove_edges",
        unused_time=next(unused, None),
    )


def _contents(given: Any, key: str) -> _Contents:
    if is_graph(given):
        return list(given.edges(data=True)), list(given.nodes), not given.is_directed()
    # The name of a view's class alone tells what its items are.
    kind = class_in("networkx", given) or ""
    if kind.endswith(("EdgeView", "EdgeDataView")):
        # The key that tells parallel edges apart stands third, where others have their weight.
        keyed = "Multi" in kind and (kind.endswith("EdgeView") or given.keys)
        edges = [(a, b, rest[-1] if len(rest) > keyed else None) for a, b, *rest in given]
        return edges, [], not kind.startswith(("In", "Out"))
    if "Adjacency" in kind:
        return _from_adjacency(given, "Multi" in kind, key)
    raise InvalidInputError(
        f"{key}: a {kind} holds no edges. Give the graph, graph.edges or graph.adj."
    )


def _from_adjacency(view: Any, multi: bool, key: str) -> _Contents:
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
    return pairs, list(places), mutual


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
            warn_of_weights("attribute", numeric[likely])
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
