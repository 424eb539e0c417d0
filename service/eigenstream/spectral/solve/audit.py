"""Checking pairs from an outside source against their graph."""

import numpy as np

from eigenstream.graph.graph import Graph
from eigenstream.spectral.guard.bounds import Levels
from eigenstream.spectral.guard.probe import probe
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.solve.certify import Measured
from eigenstream.spectral.solve.request import is_small, tracked_width
from eigenstream.spectral.solve.start import search_start

# Stored and recomputed values may differ by this much, against the largest of them.
AGREEMENT = 1e-6


def is_sound(graph: Graph, name: OperatorName, settings: GraphSettings, pairs: Pairs) -> bool:
    """Whether the pairs are as good as they claim, and safe to continue from."""
    basis, sketch, guard, served = pairs.basis, pairs.sketch, pairs.guard, pairs.served
    operator, tolerance = Operator(graph, name, pairs.tau), settings.tolerance
    width = min(settings.k if tolerance is None else tracked_width(settings.k), graph.node_count)
    scalars = [pairs.tau, pairs.shift, pairs.rise, guard.rest, guard.most_growth, guard.changed]
    if not (
        0 < basis.width == width
        and basis.rotation.shape == (width, width)
        and (basis.scale is not None) == (operator.weighted and tolerance is not None)
        and len(set(served.columns.tolist()) & set(range(width))) == min(settings.k, width)
        and served.columns.shape == served.values.shape == served.residuals.shape
        and len(served.columns) == min(settings.k, width)
        and guard.growth.ndim == 1
        and guard.pending_loads.shape == guard.pending.shape
        and ((guard.pending >= 0) & (guard.pending < graph.slot_count)).all()
        and np.isfinite([*scalars, guard.pending_norm, guard.growth.sum(), *basis.values]).all()
        and pairs.tau >= 0
        and 0 <= sketch.key < 2**63
    ):
        return False
    with np.errstate(all="ignore"):
        vectors = basis.unit_vectors(graph.slot_count, np.float64)
        live = graph.nodes.live_slots()
        if not _agree(vectors.T @ vectors, np.eye(width)) or vectors[graph.nodes.free].any():
            return False
        if basis.scale is not None and not _agree(basis.scale[live], operator.root_mass(live)):
            return False
        matrix = operator.matrix()
        true = Measured.of(matrix, basis.values, vectors, sketch.key).certified(
            basis.values, np.eye(width)
        )
        size = max(abs(basis.values).max(), 1e-3 * matrix.bound)
        values = basis.values[served.columns]
        norms = true.norms[served.columns] + abs(operator.served(values) - served.values)
        claimed = served.residuals * operator.scales(values, settings.k)
        if not (
            _agree(sketch.vectors, true.sketch.vectors)
            and _agree(sketch.images, true.sketch.images, size)
            and (not operator.two_sided or _agree(sketch.sums, true.sketch.sums, len(live) ** 0.5))
            and (norms <= 1.05 * claimed + 1e-9 * size).all()
        ):
            return False
    if tolerance is None or not pairs.converged or not graph.edge_count:
        return True
    if is_small(graph, settings.k) and width == graph.node_count:
        return True
    levels = Levels.above(operator, basis.values, settings.k, tolerance)
    start = search_start(graph, None, np.random.default_rng(0))
    rest = probe(operator, matrix, basis, true.norms, levels, start).strength
    return served.residual <= tolerance and rest <= levels.hidden


def _agree(stored: np.ndarray, true: np.ndarray, size: float | None = None) -> bool:
    size = abs(true).max(initial=0) if size is None else size
    return stored.shape == true.shape and bool((abs(stored - true) <= AGREEMENT * size).all())
