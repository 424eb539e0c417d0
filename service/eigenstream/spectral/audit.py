"""Checking pairs from an outside source against their graph."""

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.linalg.ritz import gram_schmidt
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.solve.blocks import Blocks
from eigenstream.spectral.strategies import strategy_for

# Tuned: float32 rounding lets stored and recomputed values differ by this share of the largest.
AGREEMENT = 1e-6


def is_sound(operator: Operator, settings: GraphSettings, pairs: Pairs) -> bool:
    """Whether the pairs are as good as they claim, and safe to continue from."""
    if not _well_formed(pairs, settings.k, operator.graph.slot_count):
        return False
    with np.errstate(all="ignore"):
        norms = _measured_as_claimed(operator, settings.k, pairs)
    return norms is not None and strategy_for(settings).could_have_made(operator, pairs, norms)


def _well_formed(pairs: Pairs, k: int, slots: int) -> bool:
    basis, guard, served, width = pairs.basis, pairs.guard, pairs.served, pairs.basis.width
    scalars = [
        pairs.tau,
        pairs.shift,
        pairs.residual_gain,
        guard.untracked,
        guard.most_growth,
        guard.changed,
    ]
    return bool(
        width > 0
        and basis.rotation.shape == (width, width)
        and len(set(served.columns.tolist()) & set(range(width))) == min(k, width)
        and served.columns.shape == served.values.shape == served.residuals.shape
        and len(served.columns) == min(k, width)
        and guard.growth.ndim == 1
        and guard.pending_loads.shape == guard.pending.shape
        and ((guard.pending >= 0) & (guard.pending < slots)).all()
        and np.isfinite([*scalars, guard.pending_norm, guard.growth.sum(), *basis.values]).all()
        and pairs.tau >= 0
        and (basis.deferred is None or basis.deferred.projected.shape == (width, width))
        and (basis.deferred is None or np.isfinite(basis.deferred.projected).all())
        and 0 <= pairs.sketch.key < 2**63
    )


def _measured_as_claimed(operator: Operator, k: int, pairs: Pairs) -> Floats | None:
    """The residuals' norms on the graph, unless that contradicts what is stored with them."""
    graph, basis, sketch, served = operator.graph, pairs.basis, pairs.sketch, pairs.served
    blocks, live = Blocks(matrix := operator.matrix()), graph.nodes.live_slots()
    vectors = blocks.of_basis(basis, np.ones(graph.slot_count), np.float64)
    measured = blocks.measured(vectors, basis.values, sketch.key)
    if not _agree(basis.gram, measured.gram.sum(axis=0)) or vectors[graph.nodes.free].any():
        return None
    root_mass = operator.root_mass(live)
    if basis.scale is not None and (root_mass is None or not _agree(basis.scale[live], root_mass)):
        return None
    true = measured.sketch([np.eye(basis.width)] * len(measured.gram))
    if not _agree(sketch.balance.gram, true.balance.gram, 1.0):
        return None
    grams = sketch.balance.grams(basis.gram)
    if not (np.linalg.eigvalsh(np.array(grams)) > 0).all():
        return None
    all_norms = measured.norms(basis.values, [gram_schmidt(one) for one in grams])
    size = max(abs(basis.values).max(), 1e-3 * matrix.bound)
    values = basis.values[served.columns]
    norms = all_norms[served.columns] + abs(operator.served_values(values) - served.values)
    claimed = served.residuals * operator.scales(values, k)
    # With masses, the sums are of other vectors than those measured, and no read uses them.
    sums_size = len(live) ** 0.5 if basis.scale is None else np.inf
    agrees = (
        _agree(sketch.vectors, true.vectors)
        and _agree(sketch.images, true.images, size)
        and _agree(sketch.sums, true.sums, sums_size)
        and _agree(sketch.balance.sums, true.balance.sums, sums_size)
        and (norms <= 1.05 * claimed + 1e-9 * size).all()
    )
    return all_norms if agrees else None


def _agree(stored: Floats, true: Floats, size: float | None = None) -> bool:
    size = abs(true).max(initial=0) if size is None else size
    return stored.shape == true.shape and bool((abs(stored - true) <= AGREEMENT * size).all())
