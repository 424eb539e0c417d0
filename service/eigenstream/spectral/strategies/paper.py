"""Plain G-REST, for `tolerance: null`: exact pairs at first, and then steps alone."""

from dataclasses import replace

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral import policy
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.linalg.parallel import fill_row_blocks
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.reason import Reason
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.solve.certify import Certified
from eigenstream.spectral.step.directions import Recipe
from eigenstream.spectral.step.paper import paper_step
from eigenstream.spectral.step.touched import Touched
from eigenstream.spectral.strategies.base import LEAST_TOLERANCE, Due, Strategy
from eigenstream.spectral.task import Task

# The paper's algorithm starts from pairs this exact.
START_TOLERANCE = 1e-10


class PaperStrategy(Strategy):
    """Tracks just k pairs of the standard form. It measures their residual, and never mends it."""

    def __init__(self, settings: GraphSettings) -> None:
        super().__init__(settings, START_TOLERANCE)

    def instead_of_step(self, task: Task, old: Pairs) -> Reason | None:
        return policy.before_paper_step(task, old)

    def step(self, task: Task, old: Pairs) -> Due:
        task.allow_long_work()
        operator, recipe = task.operator, Recipe(self.settings, task.version)
        if not policy.tau_has_drifted(old.tau, operator.tau):
            operator = replace(operator, tau=old.tau)
        local = operator.standard_change(task.change, old.tau)
        touched = Touched.gather(old.basis, local, old.basis.rows(local.change.nodes))
        update = paper_step(operator, old.basis, local, touched, recipe, old.shift)
        if len(update.values) < old.basis.width:
            return Due(old, Reason.LOST_PAIRS)

        sketch = old.sketch.updated(operator, old.basis, local, touched, update)
        if np.isinf(norms := sketch.residual_norms(update.values)).any():
            return Due(old, Reason.LOST_PAIRS)
        basis = old.basis.updated(old.basis.storable(update), task.graph.slot_count, task.journal)
        served = operator.serve(basis.values, norms, self.settings.k, LEAST_TOLERANCE, False)
        pairs = old._replace(basis=basis, sketch=sketch, served=served)
        return Due(pairs._replace(tau=operator.tau, shift=operator.paper_shift()), Reason.STEP)

    def kept(self, operator: Operator, solved: Certified) -> Certified:
        basis, k, slots = solved.basis, self.settings.k, operator.graph.slot_count
        columns = np.arange(basis.width)
        if basis.width > k:
            columns = operator.serve(basis.values, solved.norms, k, LEAST_TOLERANCE, False).columns
        served = Basis(basis.values[columns], basis.stored, basis.rotation[:, columns], basis.scale)
        stored, unit = new_storage(slots, served.width), np.eye(served.width)
        fill_row_blocks(stored[:slots], served.unit_rows)
        sketch = solved.sketch.turned(np.eye(basis.width)[:, columns])
        return Certified(Basis(served.values, stored, unit), sketch, solved.norms[columns])

    def could_have_made(self, operator: Operator, pairs: Pairs, norms: Floats) -> bool:
        width = min(self.settings.k, operator.graph.most_pairs)
        basis = pairs.basis
        return basis.width == width and basis.scale is None and basis.deferred is None
