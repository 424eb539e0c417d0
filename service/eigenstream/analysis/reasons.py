"""Which of a node's own targets a recommendation comes from.

A score is a sum with one part for each of them: see the formula in `recommendations.py`.
"""

import numpy as np

from eigenstream.analysis.ranking import best_first
from eigenstream.analysis.recommendations import EVIDENCE_POWER, gains, peer_weights, row_of, walk
from eigenstream.analysis.walk import Spread, hop
from eigenstream.spectral.linalg.parallel import stop_if_cancelled
from eigenstream.spectral.view import VersionView

MOST_REASONS = 3
# A smaller share is rounding error.
NEGLIGIBLE_SHARE = 1e-9


def reasons(view: VersionView, node: str | list[str], others: list[str]) -> list[dict[str, float]]:
    """For each of `others`, the largest parts of its score, as shares of all the positive parts."""
    graph, targets = view.graph, view.graph.side("target")
    own, row = row_of(graph, node)
    if not others or not len(row.slots):
        return [{} for _ in others]
    spectrum, degrees = view.spectrum("normalized_laplacian", "target"), graph.degrees_of(row.slots)
    evidence = row.times(degrees**-EVIDENCE_POWER)
    _, peers, closure = walk(graph, evidence, own, np.append(row.slots, own))
    weighted = Spread(peers.slots, peer_weights(graph, peers.slots))
    filtered = spectrum.rows(row.slots) * gains(graph, spectrum) * np.sqrt(degrees)[:, None]

    def shares_in(other: int) -> dict[str, float]:
        stop_if_cancelled()
        slot = np.array([other])
        edges = graph.neighbours(slot)
        sources = Spread(edges.columns.astype(np.int64), edges.weights)
        shared = weighted.at(sources.slots).times(sources.amounts)
        parts = hop(graph, shared.only(shared.amounts > 0)).at(row.slots).amounts
        parts += closure * sources.at(row.slots).amounts
        parts += filtered @ spectrum.rows(slot)[0] * np.sqrt(graph.degrees_of(slot))
        parts = np.maximum(parts * evidence.amounts, 0)
        places, shares = best_first(
            parts / (parts.sum() or 1),
            lambda places: targets.ids(row.slots[places]),
            MOST_REASONS,
            above=NEGLIGIBLE_SHARE,
        )
        return dict(zip(targets.ids(row.slots[places]), shares.tolist(), strict=True))

    return [shares_in(slot) if slot >= 0 else {} for slot in targets.find(others).tolist()]
