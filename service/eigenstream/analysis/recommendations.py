"""A node's likeliest new targets, by a graph filter.

With r the node's row of A, and d and e the degrees of the targets and of the sources:

    score = r·d^-a · [Aᵀ·diag(w)·A + d^½·V·diag(g)·Vᵀ·d^½] · d^-b

The first term is a walk from the node's targets, back to their other sources and on to those
sources' targets. It reads the edges as they are now. The second reweighs the leading singular
directions V of the normalized matrix, which the walk alone lets the strongest few dominate.

The constants were chosen on splits of two training sets: see docs/reference/recommendations.md.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.analysis.ranking import best_first
from eigenstream.analysis.walk import Spread, hop
from eigenstream.arrays import Floats, Ints
from eigenstream.graph.views import GraphView
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.view import VersionView

# a: a popular target says little about the node that has it.
EVIDENCE_POWER = 0.7
# w = (e / mean degree)^-this / mean degree: a busy source says little about each of its targets.
PEER_POWER = 0.7
# b: how far a candidate's popularity is held against it.
CANDIDATE_POWER = 0.2
# g = LIFT − FLATTENING · (σ / σ₁)². Measured against σ₁, it means the same at any τ.
LIFT = 0.15
FLATTENING = 0.5
# Under this share of σ₁ a singular value counts as 0, and its vectors are arbitrary.
NEGLIGIBLE_SINGULAR = 1e-6
# The second term is worked out for so many of the walk's best, or twice the list if that is more.
SHORTLIST = 300
# It reads the vectors of at most so many of the node's targets, at even intervals.
MAX_EVIDENCE_ROWS = 2000
# In an undirected graph, the weight of the neighbours' neighbours over the overlap of the two
# hops. On held-out edges, 0 and 10 each did worse on some of three social graphs.
CLOSURE = 3.0


class Recommended(NamedTuple):
    node: str
    score: float


def recommend(
    view: VersionView,
    node: str | list[str],
    *,
    top: int,
    exclude: list[str],
    among: list[str] | None,
) -> list[Recommended]:
    """At most `top` nodes, best first, of those that the walk reaches or of `among`.

    A list of ids stands for a node that is not in the graph and has unit edges to those.
    A node with no targets gets nothing. Ties come in the order of their ids.
    """
    graph, targets = view.graph, view.graph.side("target")
    spectrum = view.spectrum("normalized_laplacian", "target")
    own, row = _row_of(graph, node)
    offered = None if among is None else list(dict.fromkeys(among))
    offered_slots = targets.slots(offered or [])
    degrees = graph.degrees_of(row.slots)
    row, degrees = Spread(row.slots[degrees > 0], row.amounts[degrees > 0]), degrees[degrees > 0]
    if not len(row.slots):
        return []
    unwanted_ids = [*exclude, node] if isinstance(node, str) else exclude
    unwanted = np.concatenate([row.slots, targets.find(unwanted_ids)])

    evidence = row.times(degrees**-EVIDENCE_POWER)
    reached = _walk(graph, evidence, own, unwanted)
    column_weights = _column_weights(spectrum, evidence.times(np.sqrt(degrees)))

    def scores_of(walked: Spread) -> Floats:
        degrees = graph.degrees_of(walked.slots)
        along = spectrum.stored[walked.slots] @ column_weights
        if spectrum.row_scale is not None:
            along *= spectrum.row_scale[walked.slots]
        discounts = np.where(degrees > 0, degrees, 1) ** -CANDIDATE_POWER
        return np.asarray((walked.amounts + np.sqrt(degrees) * along) * discounts)

    if offered is None:
        shortlist = _shortlist(graph, reached, max(SHORTLIST, 2 * top))
        places, scores = best_first(
            scores_of(shortlist), lambda places: targets.ids(shortlist.slots[places]), top
        )
        return list(map(Recommended, targets.ids(shortlist.slots[places]), scores.tolist()))

    scores, is_target = np.zeros(len(offered)), offered_slots >= 0
    scores[is_target] = scores_of(reached.at(offered_slots[is_target]))
    left_out = {*unwanted_ids, *targets.ids(np.intersect1d(row.slots, offered_slots))}
    scores[[name in left_out for name in offered]] = -np.inf
    names = np.array(offered, object)
    places, scores = best_first(scores, lambda places: list(names[places]), top)
    return list(map(Recommended, names[places], (scores + 0.0).tolist()))


def _row_of(graph: GraphView, node: str | list[str]) -> tuple[Ints, Spread]:
    """The node's source slot, if it has one, and its edges."""
    if not isinstance(node, str):
        linked = np.unique(graph.side("target").slots(node))
        linked = linked[linked >= 0]
        return linked[:0], Spread(linked, np.ones(len(linked)))
    own = graph.side("source").slots([node])
    edges = graph.neighbours(own[own >= 0])
    return own, Spread(edges.columns.astype(np.int64), edges.weights)


def _walk(graph: GraphView, evidence: Spread, own: Ints, unwanted: Ints) -> Spread:
    """evidence · Aᵀ·diag(w)·A, on the wanted slots."""
    peers, mean = hop(graph, evidence).without(own), graph.mean_degree
    weights = (graph.degrees_of(peers.slots) / mean) ** -PEER_POWER / mean
    reached = hop(graph, peers.times(weights))
    if graph.directed:
        return reached.without(unwanted)
    # Here the peers are candidates too, as far as the graph closes triangles around this node.
    # In a graph with two sides the two hops never meet, so users are not offered other users.
    closure = CLOSURE * _overlap(peers, reached)
    reached = reached.plus(peers.times(closure)).without(unwanted)
    return reached if len(reached.slots) else peers.without(unwanted)


def _overlap(one: Spread, other: Spread) -> float:
    """The share of their totals that two vectors have in common, from 0 to 1."""
    if not len(one.slots) or not len(other.slots):
        return 0.0
    theirs = other.at(one.slots).amounts / other.amounts.sum()
    return float(np.minimum(one.amounts / one.amounts.sum(), theirs).sum())


def _column_weights(spectrum: Spectrum, evidence: Spread) -> Floats:
    """evidence · V·diag(g), as weights for the columns of `spectrum.stored`."""
    stride = -(-len(evidence.slots) // MAX_EVIDENCE_ROWS)
    slots, amounts = evidence.slots[::stride], stride * evidence.amounts[::stride]
    if spectrum.row_scale is not None:
        amounts *= spectrum.row_scale[slots]
    singular = np.maximum(1 - spectrum.values, 0)
    relative = singular / (singular.max() or 1)
    gains = np.where(relative > NEGLIGIBLE_SINGULAR, LIFT - FLATTENING * relative**2, 0)
    coordinates = amounts @ spectrum.stored[slots] @ spectrum.rotation
    return np.asarray(spectrum.rotation @ (gains * coordinates))


def _shortlist(graph: GraphView, reached: Spread, size: int) -> Spread:
    """The best by the first term alone."""
    if len(reached.slots) <= size:
        return reached
    scores = reached.amounts * graph.degrees_of(reached.slots) ** -CANDIDATE_POWER
    best = np.argpartition(scores, -size)[-size:]
    return Spread(reached.slots[best], reached.amounts[best])
