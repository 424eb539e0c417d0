"""Each read as Python callers ask for it. `Tracker` and the clients make their methods of these."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Generic, TypeVar, cast, get_args

import numpy as np

from eigenstream.analysis.choices import Direction, Distance, Label, Measure, Scale
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.side import Side
from eigenstream.inputs import Node, Nodes, known_id, known_ids
from eigenstream.reads.base import Answer, Missing, Query
from eigenstream.reads.central_nodes import CentralNodes, CentralNodesQuery
from eigenstream.reads.clusters import Clusters, ClustersQuery
from eigenstream.reads.dense_groups import DenseGroups, DenseGroupsQuery
from eigenstream.reads.edges import EdgeList, EdgesQuery
from eigenstream.reads.embedding import Embedding, EmbeddingQuery
from eigenstream.reads.movers import Movers, MoversQuery
from eigenstream.reads.nodes import NodeList, NodesQuery
from eigenstream.reads.predictions import Predictions, PredictionsQuery
from eigenstream.reads.recommendations import Recommendations, RecommendationsQuery
from eigenstream.reads.scores import Scores, ScoresQuery
from eigenstream.reads.similar_nodes import SimilarNodes, SimilarNodesQuery
from eigenstream.spectral.settings import OperatorName

R = TypeVar("R")
F = TypeVar("F", bound=Callable[..., Any])

# The arguments that list nodes, and the query's parameter for each.
_NODE_LISTS = {
    "nodes": "node",
    "from_nodes": "from_node",
    "linked_to": "linked_to",
    "exclude": "exclude",
    "among": "among",
    "for_nodes": "for_nodes",
}


class _Unsaid(str):
    """A default that can be told from the same word given as an argument."""


SOURCE_OR_OWN = cast(Side, _Unsaid("source"))


@dataclass(frozen=True, slots=True)
class Call(Generic[R]):
    """A read's arguments as they were given, and what to make of its answer."""

    kind: type[Query]
    arguments: dict[str, Any]
    result: Callable[[Answer], R]

    def parameters(self) -> dict[str, Any]:
        """The query's, with nodes as ids."""
        parameters = {
            name: value for name, value in self.arguments.items() if not isinstance(value, _Unsaid)
        }
        if isinstance(starts := parameters.get("from_nodes"), Mapping):
            parameters |= {"from_nodes": list(starts), "from_weight": list(starts.values())}
        for name in "node", "source", "target":
            if parameters.get(name) is not None:
                parameters[name] = known_id(parameters[name])
        if isinstance(parameters.get("value"), np.generic):
            parameters["value"] = parameters["value"].item()
        if parameters.get("pairs") is not None:
            parameters["pairs"] = _id_pairs(parameters["pairs"])
        for name in _NODE_LISTS.keys() & self.arguments:
            parameters[_NODE_LISTS[name]] = known_ids(parameters.pop(name))
        return parameters


def _id_pairs(pairs: Any) -> Any:
    """What is no pair is passed on as it is, for the query to name."""
    if hasattr(pairs, "iter_rows"):  # Polars
        pairs = pairs.iter_rows()
    elif hasattr(pairs, "itertuples"):  # pandas
        pairs = pairs.itertuples(index=False)
    if not _is_collection(pairs):
        return pairs
    return [tuple(map(known_id, pair)) if _is_collection(pair) else pair for pair in pairs]


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | dict)


def described_as(call: Callable[..., Any], method: F) -> F:
    """For `help`: the method's own leading parameters, and then the call's, with its result."""
    leading = list(inspect.signature(method).parameters.values())[:-2]
    signature, result = inspect.signature(call), get_args(call.__annotations__["return"])[-1]
    parameters = [*leading, *signature.parameters.values()]
    vars(method)["__signature__"] = signature.replace(
        parameters=parameters, return_annotation=result
    )
    method.__annotations__ = call.__annotations__ | {"return": result}
    method.__name__, method.__doc__ = call.__name__, call.__doc__
    return method


def list_nodes(
    nodes: Nodes | None = None, *, where: Where | None = None, missing: Missing = "error"
) -> Call[NodeList]:
    """Some nodes or all, with their degrees and attributes."""
    return Call(NodesQuery, locals(), NodeList.of)


def list_edges(
    nodes: Nodes | None = None,
    *,
    direction: Direction = "both",
    within: bool = False,
    top: int | None = None,
    missing: Missing = "error",
) -> Call[EdgeList]:
    """Every edge; or those that touch some nodes, heaviest first, and at most `top` of them.

    `within` keeps those with both ends among the nodes.
    """
    return Call(EdgesQuery, locals(), EdgeList.of)


def embedding(
    nodes: Nodes | None = None,
    *,
    operator: OperatorName = "adjacency",
    dims: int | None = None,
    scale: Scale = "none",
    align: str | None = None,
    at: str | None = None,
    polish: bool = False,
    linked_to: Nodes | None = None,
    side: Side = "source",
    where: Where | None = None,
    missing: Missing = "error",
) -> Call[Embedding]:
    """The eigenvalues, and the vectors of some nodes or of all.

    `align` names a pin in whose coordinates to answer, and `at` one whose own vectors to give.
    `polish` works each row out from its neighbours'. `linked_to` asks for the row of a node
    that is not in the graph and has unit edges to these.
    """
    return Call(EmbeddingQuery, locals(), Embedding.of)


def movers(
    since: str,
    top: int = 100,
    *,
    operator: OperatorName = "adjacency",
    dims: int | None = None,
    scale: Scale = "none",
    measure: Distance = "relative",
    side: Side = "source",
    where: Where | None = None,
) -> Call[Movers]:
    """The nodes whose aligned vectors have moved farthest since a pin."""
    return Call(MoversQuery, locals(), Movers.of)


def central_nodes(
    top: int = 100,
    *,
    measure: Measure = "subgraph",
    dims: int | None = None,
    beta: float = 1.0,
    nodes: Nodes | None = None,
    damping: float = 0.85,
    from_nodes: Nodes | Mapping[Any, float] | None = None,
    direction: Direction = "out",
    side: Side = "target",
    where: Where | None = None,
    missing: Missing = "error",
) -> Call[CentralNodes]:
    """The most central nodes, best first; or the scores and ranks of `nodes`.

    PageRank restarts at `from_nodes`, which may map each to its weight.
    """
    return Call(CentralNodesQuery, locals(), CentralNodes.of)


def similar_nodes(
    node: Node | None = None,
    top: int = 10,
    *,
    operator: OperatorName = "adjacency",
    dims: int | None = None,
    polish: bool = True,
    linked_to: Nodes | None = None,
    for_nodes: Nodes | None = None,
    for_all: bool = False,
    exclude: Nodes | None = None,
    side: Side | None = SOURCE_OR_OWN,
    where: Where | None = None,
    missing: Missing = "error",
) -> Call[SimilarNodes]:
    """The nodes nearest to one node, or to a new one that is `linked_to` some.

    With no `side`, a node that has edges on just one side is compared on that one.
    `for_nodes` and `for_all` give a list for each of many nodes, in the result's `results`.
    """
    return Call(SimilarNodesQuery, locals(), SimilarNodes.of)


def recommendations(
    node: Node | None = None,
    top: int = 10,
    *,
    exclude: Nodes | None = None,
    among: Nodes | None = None,
    linked_to: Nodes | None = None,
    for_nodes: Nodes | None = None,
    for_all: bool = False,
    explain: bool = False,
    where: Where | None = None,
    missing: Missing = "error",
) -> Call[Recommendations]:
    """The likeliest new targets of one node, or of a new one that is `linked_to` some.

    `for_nodes` and `for_all` give a list for each of many nodes, in the result's `results`.
    `explain` fills in its `because`.
    """
    return Call(RecommendationsQuery, locals(), Recommendations.of)


def scores(
    pairs: Iterable[Any] | None = None, *, source: Node | None = None, target: Node | None = None
) -> Call[Scores]:
    """Figures for some `pairs` of nodes, or for one `source` and `target`. Any may be unknown.

    The pairs may also be an array or a data frame with two columns.
    """
    return Call(ScoresQuery, locals(), Scores.of)


def clusters(
    n_clusters: int | None = None,
    *,
    nodes: Nodes | None = None,
    side: Side = "source",
    where: Where | None = None,
    missing: Missing = "error",
) -> Call[Clusters]:
    """Cluster labels, which last from call to call. With no `n_clusters`, the data decide."""
    return Call(ClustersQuery, locals(), Clusters.of)


def predictions(
    attribute: str,
    nodes: Nodes | None = None,
    *,
    value: Label | None = None,
    top: int = 100,
    where: Where | None = None,
    missing: Missing = "error",
) -> Call[Predictions]:
    """The likeliest value of an attribute, for some nodes or all, from the nodes that have it.

    With `value`, the `top` nodes without the attribute that most likely have that value.
    """
    return Call(PredictionsQuery, locals(), Predictions.of)


def dense_groups(top: int = 10) -> Call[DenseGroups]:
    """Groups that are linked far more than their degrees explain, strongest first."""
    return Call(DenseGroupsQuery, locals(), DenseGroups.of)
