"""When a fit of the whole graph, of clusters or of predictions, is to be made again."""

import numpy as np

from eigenstream.graph.change import Changes
from eigenstream.spectral.view import VersionView

# Once this share of the edges, or of their weight, has changed. The fits then take about as long as
# the small updates between them.
REFIT_SHARE = 0.02


def changed_share(view: VersionView, changes: Changes) -> float:
    """The changes are those of the stored graph, which a half-life leaves as it is."""
    stored = view.stored_graph
    if not stored.edge_count:
        return 1.0
    weight = 2 * float(np.abs(changes.new_weights - changes.old_weights).sum())
    return max(len(changes.edges) / stored.edge_count, weight / stored.totals.volume)


def recipe_of(view: VersionView) -> tuple[object, ...]:
    """The settings that a fit depends on."""
    return view.settings.k, view.settings.regularization, view.settings.seed
