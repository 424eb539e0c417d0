"""Solving to a residual: from the tracked pairs, from nothing, or densely."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.linalg.chebyshev import Interval
from eigenstream.spectral.linalg.jacobi import Jacobi
from eigenstream.spectral.linalg.simd import LANES
from eigenstream.spectral.operators import Matrix, Operator
from eigenstream.spectral.solve.certify import certify
from eigenstream.spectral.solve.iteration import BlockIteration
from eigenstream.spectral.solve.measured import Certified
from eigenstream.spectral.solve.plan import MAX_DEGREE, Goal, Plan, active_columns
from eigenstream.spectral.solve.start import random_block, start_from
from eigenstream.spectral.solve.triples import iteration_of

# Tuned: rounds may miss the target by this factor, and so end within 0.4 or 0.88 of the tolerance.
ACCEPTED_MISS = 1.6
# Tuned: the degree may double with each round. It starts low while the spectrum's ends are unknown.
FIRST_DEGREE_COLD = 4
FIRST_DEGREE_WARM = 10
# Tuned: past this degree, the products with the matrix cost more than a full round's dense ones.
MAX_TOUCH_UP_DEGREE = 24
# Tuned: relaxation gains little on close eigenvalues. Below this residual, or after this many
# rounds, the polynomial filter takes over.
RELAXED = 1e-3
MAX_RELAXATIONS = 40


class Clues(NamedTuple):
    """What is known about where the old pairs fall short."""

    fresh: bool = False  # they are a poor start
    missing: Floats | None = None  # a leading vector that they lack
    repeated: bool = False  # its eigenvalue may have more vectors, and a probe finds one at a time


NO_CLUES = Clues()


@dataclass(slots=True)
class Refiner:
    """Improves the pairs of one operator of one version of the graph, within one budget of work."""

    operator: Operator
    matrix: Matrix
    goal: Goal
    random: np.random.Generator
    work: float = 0.0

    @property
    def plan(self) -> Plan:
        return Plan(self.operator, self.matrix, self.goal)

    @property
    def exhausted(self) -> bool:
        return self.work >= self.goal.work

    def dense(self, old: Basis | None) -> Certified:
        """The exact pairs of a small graph, or of one with no edges."""
        graph = self.operator.graph
        live = graph.nodes.live_slots()
        if not self.has_edges:
            live = live[: self.goal.width]
        values, rows = self.operator.dense_pairs(live, self.goal.width)
        vectors = np.zeros((graph.slot_count, len(values)))
        vectors[live] = rows
        overlap = None if old is None else old.unit_rows(live).T @ vectors[live]
        return _sound(
            certify(self.matrix, self.operator.order, values, vectors, overlap, self._key())
        )

    @property
    def has_edges(self) -> bool:
        return self.operator.graph.edge_count > 0 and self.matrix.bound > 0

    def touch_up(self, old: Basis) -> tuple[Certified | None, bool]:
        """One filter on pairs that are nearly good enough, and whether that met the goal."""
        if self.matrix.preconditioner is not None:
            return None, False
        start = start_from(
            self.operator, old, self.goal.width, self.plan.precision(old), self.random
        )
        if start.cold:
            return None, False
        iteration = iteration_of(self.operator, self.matrix, start.values, start.vectors)
        iteration.overlap = start.overlap
        interval, needed, most = self._filter_for(iteration, MAX_TOUCH_UP_DEGREE)
        if needed > most:
            return None, False
        iteration.filter(interval, max(int(np.ceil(needed)), 2))
        self.work += iteration.work
        result = self._certify(iteration)
        return result, result is not None and self.plan.residual(result) <= self.goal.enough

    def iterate(self, old: Basis | None, clues: Clues = NO_CLUES) -> Certified:
        """Improve the old pairs, filled up with random ones, until they meet the goal."""
        goal, operator = self.goal, self.operator
        if old is not None and clues.missing is None and not clues.fresh:
            touched_up, done = self.touch_up(old)
            if touched_up is not None and done:
                return touched_up
            old = old if touched_up is None else touched_up.basis
            del touched_up
        start = start_from(operator, old, goal.width, self.plan.precision(old), self.random)
        iteration = iteration_of(operator, self.matrix, start.values, start.vectors)
        iteration.overlap, cold = start.overlap, start.cold or clues.fresh
        if start.cold:
            iteration.extend(iteration.take_residuals(np.arange(goal.width)))
        del start, old
        if cold or clues.missing is not None:
            self._take_in(iteration, clues)
        most = FIRST_DEGREE_COLD if cold else FIRST_DEGREE_WARM
        jacobi, relaxations = self.matrix.preconditioner, MAX_RELAXATIONS
        settled = False
        while True:
            spent = self.work + iteration.work >= goal.work
            if spent or settled or self.plan.worst(iteration) <= ACCEPTED_MISS:
                result = _sound(self._certify(iteration))
                if spent or self.plan.residual(result) <= ACCEPTED_MISS * goal.target:
                    self.work += iteration.work
                    return result
                del result
                cold = True
            if jacobi and relaxations and self.plan.worst(iteration) * goal.target > RELAXED:
                self._relax(iteration, jacobi)
                settled, relaxations = False, relaxations - 1
            else:
                settled = self._round(iteration, most) and not cold
                most = min(2 * most, MAX_DEGREE)
            if self.plan.precision_of(iteration.values) == np.float64:
                iteration.vectors = iteration.vectors.astype(np.float64, copy=False)

    def _take_in(self, iteration: BlockIteration, clues: Clues) -> None:
        known = self.operator.known_vectors(self.goal.width, iteration.vectors.dtype)
        if clues.missing is not None:
            known = np.hstack([known, clues.missing / np.linalg.norm(clues.missing)])
        if known.shape[1]:
            iteration.extend(known)
        if clues.repeated and self.matrix.preconditioner is None:
            leads = random_block(self.operator, 2 * LANES, self.random)
            leads /= np.linalg.norm(leads, axis=0)
            interval = self.plan.interval(iteration)
            degree = self.plan.lead_degree(iteration, interval)
            iteration.improve(
                active_columns(self.plan.shortfall(iteration)), interval, degree, leads
            )

    def _certify(self, iteration: BlockIteration) -> Certified | None:
        iteration.release()
        values = iteration.values * self.matrix.bound
        return certify(
            self.matrix,
            self.operator.order,
            values,
            iteration.vectors,
            iteration.overlap,
            self._key(),
        )

    def _relax(self, iteration: BlockIteration, jacobi: Jacobi) -> None:
        """Improve a stiff Laplacian's pairs once. With the last move included, this is LOBPCG."""
        scale = self.operator.scales(iteration.values * self.matrix.bound, self.goal.k)[0]
        active = active_columns(self.plan.shortfall(iteration))
        added, degree = jacobi.relaxed(iteration.take_residuals(active), float(scale))
        iteration.work += degree * iteration.pass_cost(len(active), 0)
        if iteration.momentum is not None:
            added = np.hstack([added, iteration.momentum[:, active]])
        iteration.extend(added, remember=True)

    def _round(self, iteration: BlockIteration, most: int) -> bool:
        """Improve the pairs once. Returns whether that should have been enough."""
        interval, needed, most = self._filter_for(iteration, most)
        degree = int(min(max(np.ceil(needed), 2), most))
        iteration.improve(active_columns(self.plan.shortfall(iteration)), interval, degree)
        return needed <= degree

    def _filter_for(self, iteration: BlockIteration, most: int) -> tuple[Interval, float, int]:
        """The filter's interval, the degree that would meet the goal, and the highest to use."""
        shortfall, interval = self.plan.shortfall(iteration), self.plan.interval(iteration)
        rates = np.maximum(interval.rates(iteration.values), 1e-9)
        needed = float((np.arccosh(np.maximum(shortfall, 1)) / rates)[: self.goal.k].max())
        # Parts of the known pairs that the basis lacks escape deflation, and grow with the degree.
        leak = iteration.measure().norms.max() / interval.radius
        if leak > 1:
            most = min(most, 1 + int(9 / np.arccosh(leak + 1)))
        left = self.goal.work - self.work - iteration.work
        affordable = left / iteration.pass_cost(len(shortfall), len(shortfall))
        return interval, needed, int(max(1, min(most, affordable)))

    def _key(self) -> int:
        return int(self.random.integers(2**63))


def _sound(result: Certified | None) -> Certified:
    if result is None:
        raise ArithmeticError("Orthonormal vectors came out dependent.")
    return result
