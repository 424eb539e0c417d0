"""Solving to a residual: from the tracked pairs, from nothing, or densely."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, is_mild
from eigenstream.spectral.linalg.chebyshev import Interval
from eigenstream.spectral.linalg.ritz import overlap_through
from eigenstream.spectral.linalg.simd import LANES
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.site import Stage
from eigenstream.spectral.solve import rounds
from eigenstream.spectral.solve.blocks import Block, Blocks
from eigenstream.spectral.solve.certify import Certified, certify
from eigenstream.spectral.solve.iteration import Estimate, Iteration
from eigenstream.spectral.solve.plan import MAX_DEGREE, Goal, Plan

# Tuned: the degree starts this low while the spectrum's ends are unknown, and may double with each
# pass. Old pairs tell where they are.
COLD_DEGREE, WARM_DEGREE = 2, 12
# Tuned: after a change, a vector holds about this much of the stronger eigenvectors.
CHANGE_LEAK = 0.01
# Tuned: a sweep that leaves more than this share of the residual is followed by a round.
STALLED = 0.8
# Tuned: relaxation gains little on close eigenvalues. Below this residual, or after this many
# rounds, the polynomial filter takes over.
RELAXED = 1e-3
MAX_RELAXATIONS = 40


class Clues(NamedTuple):
    """What is known about where the old pairs fall short."""

    fresh: bool = False  # they are a poor start
    missing: Floats | None = None  # a leading vector that they lack
    repeated: bool = False  # its eigenvalue may have more vectors, and a probe finds one at a time
    residual: float = 1.0  # about how large theirs is
    overlap: Floats | None = None  # of the vectors whose signs to keep with theirs


NO_CLUES = Clues()


@dataclass(slots=True)
class Refiner:
    """Improves the pairs of one operator of one version of the graph, within one budget of work."""

    operator: Operator
    blocks: Blocks
    goal: Goal
    random: np.random.Generator
    report: Callable[[Stage, float | None], None]
    work: float = 0.0

    @property
    def plan(self) -> Plan:
        return Plan(self.operator, self.blocks.matrix, self.goal)

    @property
    def exhausted(self) -> bool:
        return self.work >= self.goal.work

    @property
    def has_edges(self) -> bool:
        return self.operator.graph.edge_count > 0 and self.blocks.matrix.bound > 0

    def dense(self, old: Basis | None, earlier: Floats | None = None) -> Certified:
        """The exact pairs of a small graph, or of one with no edges."""
        graph, blocks = self.operator.graph, self.blocks
        live = graph.nodes.live_slots()
        if not self.has_edges:
            live = live[: self.goal.width]
        values, rows = self.operator.dense_pairs(live, self.goal.width)
        vectors = np.zeros((graph.slot_count, len(values)))
        vectors[live] = rows
        block = blocks.of_vectors(vectors, np.float64)
        measured, count = blocks.measured(block, values, self._key()), len(values)
        pairs = measured.leading_pairs(blocks.matrix.sides, self.operator.order, count, count)
        assert pairs is not None
        overlap = None if old is None else old.unit_rows(live).T @ rows @ np.mean(pairs.turns, 0)
        return certify(
            blocks.matrix, blocks.stored(block), measured, pairs, overlap_through(earlier, overlap)
        )

    def iterate(self, old: Basis | None, clues: Clues = NO_CLUES) -> Certified:
        """Improve the old pairs, or random ones, until they meet the goal."""
        iteration = self._first_sweep(old, clues) or self._first_round(old, clues)
        most = 2 * COLD_DEGREE if old is None or clues.fresh else WARM_DEGREE
        if not self._improve(iteration, most, may_sweep=True):
            self.work += iteration.work
            self._improve(iteration := self._first_round(old, clues), most, may_sweep=False)
        self.work += iteration.work
        overlap = None if old is None else overlap_through(clues.overlap, iteration.overlap)
        matrix, block = self.blocks.matrix, self.blocks.stored(iteration.block)
        return certify(matrix, block, iteration.measured, iteration.pairs, overlap)

    def _improve(self, iteration: Iteration, most: int, *, may_sweep: bool) -> bool:
        """False if a sweep has lost vectors, as it does where the matrix has a low rank."""
        plan, jacobi = self.plan, self.blocks.matrix.preconditioner
        relaxations, before = MAX_RELAXATIONS if jacobi else 0, math.inf
        while True:
            estimate, left = iteration.estimate, self.goal.work - self.work - iteration.work
            residual, dtype = plan.residual(estimate), plan.precision(estimate.values)
            self.report("solving", residual)
            if left <= 0 or residual <= self.goal.enough:
                if _can_be_stored(iteration, dtype):
                    return True
                if not iteration.project(iteration.take(dtype), estimate.values):
                    raise ArithmeticError("Orthonormal vectors came out dependent.")
                continue
            if jacobi and relaxations and residual > RELAXED:
                rounds.relax(iteration, plan, jacobi)
                relaxations -= 1
                continue
            interval = plan.interval(estimate)
            affordable = left / iteration.pass_cost(self.goal.width, self.goal.width)
            needed = min(plan.needed_degree(estimate, interval), most, affordable)
            degree, most = max(2, math.ceil(needed)), min(2 * most, MAX_DEGREE)
            sweeps = may_sweep and not jacobi and residual < STALLED * before
            if safe := sweeps * plan.sweep_degree(estimate, interval, degree):
                if not iteration.sweep(iteration.take(dtype), estimate.values, interval, safe):
                    return False
            else:
                rounds.correct(iteration, plan, interval, _deflatable(estimate, interval, degree))
            before = residual if safe else math.inf

    def _first_sweep(self, old: Basis | None, clues: Clues) -> Iteration | None:
        """None if it cannot start from these pairs, or has lost vectors."""
        width, matrix = self.goal.width, self.blocks.matrix
        if matrix.preconditioner or self._known(old, clues).shape[1]:
            return None
        if old is None:
            values: Floats = np.ones(width)
            degree = COLD_DEGREE
            interval = self.operator.filter_interval(values, 0 * values, 0.0, self.goal.target)
            block = self._random(width, None)
        elif old.width == width:
            values, block = self._values(old), self._old(old)
            interval, degree = self._first_filter(values, clues.residual)
        else:
            return None
        iteration = self._iteration()
        return iteration if iteration.sweep(block, values, interval, degree) else None

    def _first_filter(self, values: Floats, residual: float) -> tuple[Interval, int]:
        """For old pairs, from a forecast: measuring them would cost more than the filter."""
        plan = self.plan
        estimate = Estimate(values, min(residual, 0.5) * plan.scales(values))
        interval = plan.interval(estimate, self.goal.slack)
        needed = math.ceil(plan.needed_degree(estimate, interval))
        safe = plan.safe_degree(estimate, interval, CHANGE_LEAK)
        degree = int(max(1, min(needed, safe, WARM_DEGREE)))
        if interval.center:
            return interval, degree
        # Most of the error is near 0, where an odd degree removes it and an even one does not.
        return interval, 1 if residual < self.goal.enough else degree | 1

    def _first_round(self, old: Basis | None, clues: Clues) -> Iteration:
        """The best within the old vectors and those that are known, filled up with random ones."""
        iteration, width, blocks, plan = self._iteration(), self.goal.width, self.blocks, self.plan
        values = np.zeros(width) if old is None else self._values(old)
        known = self._known(old, clues)
        if old is not None and old.width == width > 1 == known.shape[1] and not clues.repeated:
            # One vector takes the weakest one's place, which spares the pass that narrows a block.
            block = blocks.with_last(self._old(old), known[:, 0])
            if iteration.project(block, values[:-1]):
                return iteration
        for spare in 0, width:
            parts = [self._random(width, None) if old is None else self._old(old)]
            parts.append(blocks.of_vectors(known, parts[0].dtype))
            if spare:
                parts.append(self._random(spare, None if old is None else values))
            if iteration.project(blocks.joined(*parts), values):
                break
        else:
            raise ArithmeticError("Random vectors came out dependent.")
        del parts
        if clues.repeated and blocks.matrix.preconditioner is None:
            estimate = iteration.estimate
            interval, leads = plan.interval(estimate), self._random(2 * LANES, estimate.values)
            rounds.correct(iteration, plan, interval, plan.lead_degree(estimate, interval), leads)
        return iteration

    def _iteration(self) -> Iteration:
        return Iteration(self.blocks, self.operator.order, self.goal.width, self._key())

    def _values(self, old: Basis) -> Floats:
        """In units of the bound, which they pass if heavy edges have gone."""
        return (old.values / self.blocks.matrix.bound).clip(-1, 1)

    def _old(self, old: Basis) -> Block:
        dtype = self.plan.precision(self._values(old))
        return self.blocks.of_basis(old, self.operator.graph.nodes.alive.astype(float), dtype)

    def _random(self, width: int, values: Floats | None) -> Block:
        weights, dtype = self.operator.start_weights(), self.plan.precision(values)
        return self.blocks.random(weights, width, self._key(), dtype)

    def _known(self, old: Basis | None, clues: Clues) -> Floats:
        """Leading vectors that the old ones may lack."""
        is_new = old is None or clues.fresh or clues.missing is not None
        known = self.operator.known_vectors(self.goal.width if is_new else 0)
        if clues.missing is None:
            return known
        return np.hstack([known, clues.missing / np.linalg.norm(clues.missing)], dtype=np.float64)

    def _key(self) -> int:
        return int(self.random.integers(2**63))


def _can_be_stored(iteration: Iteration, dtype: DTypeLike) -> bool:
    """Whether the block has just the pairs, with digits enough in each."""
    block, turns = iteration.block, iteration.pairs.turns
    fits = block.shape[1] == iteration.width and block.itemsize >= np.dtype(dtype).itemsize
    return fits and all(map(is_mild, turns))


def _deflatable(estimate: Estimate, interval: Interval, degree: int) -> int:
    """Parts of the known pairs that the block lacks escape deflation, and grow with the degree."""
    leak = estimate.norms.max() / interval.radius
    return degree if leak <= 1 else min(degree, 1 + int(9 / np.arccosh(leak + 1)))
