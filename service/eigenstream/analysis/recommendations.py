"""A node's likeliest new targets, by a graph filter.

With r the node's row of A, and d and e the degrees of the targets and of the sources:

    score = r·d^-a · [Aᵀ·diag(w)·A + d^½·V·diag(g)·Vᵀ·d^½] · d^-b

The first term is a walk from the node's targets, back to their other sources and on to those
sources' targets. It reads the edges as they are now. The second reweighs the leading singular
directions V of the normalized matrix, which the walk alone lets the strongest few dominate.

The constants were chosen on splits of three training sets: see docs/reference/recommendations.md.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eigenstream.analysis.ranking import best_first, ids_at, largest
from eigenstream.analysis.walk import Spread, hop
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.views import GraphView
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# a: a popular target says little about the node that has it.
EVIDENCE_POWER = 0.7
# w = (e / mean degree)^-this / mean degree: a busy source says little about each of its targets.
PEER_POWER = 0.7
# b: how far a candidate's popularity is held against it.
CANDIDATE_POWER = 0.2
# g = LIFT − f · (σ / σ₁)². Measured against σ₁, it means the same at any τ.
LIFT = 0.15
# f rises between these mean numbers of edges for a slot: the more edges, the surer the fine tastes
# that are left without the broad ones. Undirected graphs gained nothing, and keep the least.
FLATTENING_EDGES, FLATTENING = (15, 25), (0.5, 0.75)
# Under this share of σ₁ a singular value counts as 0, and its vectors are arbitrary.
NEGLIGIBLE_SINGULAR = 1e-6
# The second term is worked out for so many of the walk's best, or twice the list if that is more.
SHORTLIST = 300
# With a filter, a list is made of what the walk reached if so many pass for each of its places.
# With fewer, nodes that the second term alone ranks often belong in it.
ENOUGH_PER_PLACE = 3
# Then so many of the heaviest that pass are scored too, which takes about as long as a walk.
POPULAR = 2000
# The second term reads the vectors of at most so many of the node's targets, at even intervals.
MAX_EVIDENCE_ROWS = 2000
# In an undirected graph, the weight of the neighbours' neighbours over the overlap of the two
# hops. On held-out edges, 0 and 10 each did worse on some of three social graphs.
CLOSURE = 3.0


class Recommended(NamedTuple):
    node: str
    score: float


class Walked(NamedTuple):
    reached: Spread  # the first term, before the candidates' discount
    peers: Spread  # the first hop
    closure: float  # how much of that is in `reached`


class _Candidates(NamedTuple):
    places: Ints  # among the graph's members
    slots: Ints  # as targets, or −1


_POPULAR = Kind[_Candidates](most=16, nbytes=lambda popular: 2 * popular.slots.nbytes)


def recommend(
    view: VersionView,
    node: str | list[str],
    *,
    top: int,
    exclude: list[str],
    among: list[str] | None,
    where: Where | None = None,
) -> list[Recommended]:
    """At most `top` nodes, best first, of those that the walk reaches or of `among`.

    A list of ids stands for a node that is not in the graph and has unit edges to those.
    A node with no targets gets nothing. Ties come in the order of their ids.
    If the walk reaches few that pass `where`, others that pass are candidates too.
    """
    graph, targets = view.graph, view.graph.side("target")
    own, row = row_of(graph, node)
    offered = None if among is None else _offered(graph, among, where)
    if not len(row.slots):
        graph.passing(where or {}, row.slots)  # A misspelt name is an error all the same.
        return []
    unwanted_ids = [*exclude, node] if isinstance(node, str) else exclude
    unwanted = np.concatenate([row.slots, targets.find(unwanted_ids)])

    walked, scores_of = _scorer(view, own, row, unwanted)
    reached = walked.without(unwanted)
    if offered is None:
        if where:
            reached = reached.only(graph.passing(where, reached.slots))
        if not where or len(reached.slots) >= ENOUGH_PER_PLACE * top:
            shortlist = _shortlist(graph, reached, shortlist_size(graph, top))
            return _best(scores_of(shortlist), ids_at(shortlist.slots, targets.ids), top)
        offered = _with_popular(view, where, reached.slots, top + len(unwanted))

    scores, is_target = np.zeros(len(offered.slots)), offered.slots >= 0
    scores[is_target] = scores_of(reached.at(offered.slots[is_target]))
    left_out = np.append(graph.members.find(unwanted_ids), graph.places_of(row.slots))
    scores[np.isin(offered.places, left_out)] = -np.inf
    return _best(scores, ids_at(offered.places, graph.members.ids), top)


def scores_for(view: VersionView, node: str, targets: Ints) -> Floats:
    """The scores of some target slots, even of those that the node has. The slot −1 scores 0."""
    own, row = row_of(view.graph, node)
    scores, is_target = np.zeros(len(targets)), targets >= 0
    if len(row.slots) and is_target.any():
        walked, scores_of = _scorer(view, own, row, np.append(row.slots, own))
        scores[is_target] = scores_of(walked.at(targets[is_target]))
    return scores + 0.0


def _scorer(
    view: VersionView, own: Ints, row: Spread, unwanted: Ints
) -> tuple[Spread, Callable[[Spread], Floats]]:
    """The walk from a node's row, and what makes scores of some of its amounts."""
    graph, spectrum = view.graph, view.spectrum("normalized_laplacian", "target")
    degrees = graph.degrees_of(row.slots)
    evidence = row.times(degrees**-EVIDENCE_POWER)
    column_weights = _column_weights(graph, spectrum, evidence.times(np.sqrt(degrees)))

    def scores_of(walked: Spread) -> Floats:
        degrees, slots = graph.degrees_of(walked.slots), walked.slots
        along = np.concatenate(
            map_row_blocks(lambda rows: spectrum.stored[slots[rows]] @ column_weights, len(slots))
        )
        if spectrum.row_scale is not None:
            along *= spectrum.row_scale[slots]
        discounts = np.where(degrees > 0, degrees, 1) ** -CANDIDATE_POWER
        return np.asarray((walked.amounts + np.sqrt(degrees) * along) * discounts)

    return walk(graph, evidence, own, unwanted).reached, scores_of


def _best(scores: Floats, ids: Callable[[Ints], list[str]], top: int) -> list[Recommended]:
    places, scores = best_first(scores, ids, top)
    return list(map(Recommended, ids(places), (scores + 0.0).tolist()))


def _offered(graph: GraphView, among: list[str], where: Where | None) -> _Candidates:
    names = list(dict.fromkeys(among))
    places = graph.members.slots(names)
    passes = graph.attributes.passing(where or {}, places)
    return _Candidates(places[passes], graph.side("target").find(names)[passes])


def _with_popular(view: VersionView, where: Where, reached: Ints, least: int) -> _Candidates:
    """Some slots, and the heaviest targets that pass: the second term grows with the degree."""
    graph, count = view.graph, POPULAR * -(-least // POPULAR)

    def search(_: _Candidates | None) -> _Candidates:
        places = np.flatnonzero(graph.members.alive & graph.attributes.passing(where))
        slots, targets = np.full(graph.members.slot_count, -1), graph.side("target").live_slots()
        slots[graph.places_of(targets)] = targets
        slots, degrees = slots[places], np.zeros(len(places))
        degrees[slots >= 0] = graph.degrees_of(slots[slots >= 0])
        best = largest(degrees, count)
        return _Candidates(places[best], slots[best])

    popular = view.derived.get(_POPULAR, (repr(where), count), search)
    others = reached[~np.isin(reached, popular.slots)]
    return _Candidates(
        np.append(popular.places, graph.places_of(others)), np.append(popular.slots, others)
    )


def row_of(graph: GraphView, node: str | list[str]) -> tuple[Ints, Spread]:
    """The node's source slot, if it has one, and its edges to targets that have some."""
    if not isinstance(node, str):
        linked = np.unique(graph.side("target").slots(node))
        linked = linked[linked >= 0]
        return linked[:0], Spread(linked, np.ones(len(linked))).only(graph.degrees_of(linked) > 0)
    own = graph.side("source").slots([node])
    edges = graph.neighbours(own[own >= 0])
    return own, Spread(edges.columns.astype(np.int64), edges.weights)


def walk(graph: GraphView, evidence: Spread, own: Ints, unwanted: Ints) -> Walked:
    """evidence · Aᵀ·diag(w)·A. If that reaches only `unwanted` slots, the peers may stand in."""
    peers = hop(graph, evidence).without(own)
    reached = hop(graph, peers.times(peer_weights(graph, peers.slots)))
    if graph.directed:
        return Walked(reached, peers, 0.0)
    # Here the peers are candidates too, as far as the graph closes triangles around this node.
    # In a graph with two sides the two hops never meet, so users are not offered other users.
    closure = CLOSURE * _overlap(peers, reached)
    reached = reached.plus(peers.times(closure))
    if len(reached.slots) > len(unwanted) or len(reached.without(unwanted).slots):
        return Walked(reached, peers, closure)
    return Walked(peers, peers, 1.0)


def peer_weights(graph: GraphView, slots: Ints | slice) -> Floats:
    """w."""
    return (graph.degrees_of(slots) / graph.mean_degree) ** -PEER_POWER / graph.mean_degree


def gains(graph: GraphView, spectrum: Spectrum) -> Floats:
    """g."""
    edges = 2 * graph.edge_count / max(graph.row_count, 1) if graph.directed else 0
    flattening = np.interp(edges, FLATTENING_EDGES, FLATTENING)
    singular = np.maximum(1 - spectrum.values, 0)
    relative = singular / (singular.max() or 1)
    return np.where(relative > NEGLIGIBLE_SINGULAR, LIFT - flattening * relative**2, 0)


def shortlist_size(graph: GraphView, top: int) -> int:
    return max(SHORTLIST, min(2 * top, graph.slot_count))


def _overlap(one: Spread, other: Spread) -> float:
    """The share of their totals that two vectors have in common, from 0 to 1."""
    if not len(one.slots) or not len(other.slots):
        return 0.0
    theirs = other.at(one.slots).amounts / other.amounts.sum()
    return float(np.minimum(one.amounts / one.amounts.sum(), theirs).sum())


def _column_weights(graph: GraphView, spectrum: Spectrum, evidence: Spread) -> Floats:
    """evidence · V·diag(g), as weights for the columns of `spectrum.stored`."""
    stride = -(-len(evidence.slots) // MAX_EVIDENCE_ROWS)
    slots, amounts = evidence.slots[::stride], stride * evidence.amounts[::stride]
    if spectrum.row_scale is not None:
        amounts *= spectrum.row_scale[slots]
    coordinates = amounts @ spectrum.stored[slots] @ spectrum.rotation
    return np.asarray(spectrum.rotation @ (gains(graph, spectrum) * coordinates))


def _shortlist(graph: GraphView, reached: Spread, size: int) -> Spread:
    """The best by the first term alone."""
    if len(reached.slots) <= size:
        return reached
    scores = reached.amounts * graph.degrees_of(reached.slots) ** -CANDIDATE_POWER
    return reached.only(largest(scores, size))
