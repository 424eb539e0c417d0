"""Every pair's residual norm, estimated at each step from the touched rows alone.

With S the embedding of `buckets`, the columns of SᵀMX − SᵀX·Λ have nearly the residuals' norms.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.linalg.kernels import column_dots, inlined, multiply
from eigenstream.spectral.linalg.parallel import STEP_BLOCK, sum_row_blocks
from eigenstream.spectral.linalg.tall import inner, rotated
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step import buckets
from eigenstream.spectral.step.balance import Balance, balance_after
from eigenstream.spectral.step.correction import UNSCALED, ChangedRows, CorrectedRows
from eigenstream.spectral.step.skew import orthonormal_residual_norms
from eigenstream.spectral.step.touched import Touched


class Sketch(NamedTuple):
    """The tracked vectors and their images, in 256 rows."""

    key: int  # selects S
    vectors: Floats  # SᵀX, (BUCKETS for each side, K)
    images: Floats  # SᵀMX, the same
    sums: Floats  # 1ᵀY, (K,): centrality needs it, and it updates in the same way
    balance: Balance = Balance()

    def residual_norms(self, values: Floats) -> Floats:
        """Infinite if a side's vectors have drifted far from orthonormal."""
        if self.balance:
            sketched = self.balance.gram, self.vectors, self.images
            return orthonormal_residual_norms(values, np.eye(len(values)), *sketched)
        residuals = self.images - self.vectors * values
        return np.asarray(buckets.MARGIN * np.sqrt(column_dots(residuals, residuals)))

    def turned(self, turn: Floats) -> "Sketch":
        balance = self.balance.turned(turn)
        vectors, images = rotated(self.vectors, turn), rotated(self.images, turn)
        return Sketch(self.key, vectors, images, self.sums @ turn, balance)

    def updated(
        self,
        operator: Operator,
        basis: Basis,
        local: LocalChange,
        touched: Touched,
        update: BasisUpdate,
    ) -> "Sketch":
        """The sketch after a step from `basis`, which must not have been written to yet."""
        turn, died, couplings = update.turn, update.died, local.rows
        added = update.added  # Y′ − Y·turn
        if died.any():
            added = added.copy()
            added[died] = -touched.rows[died] @ turn
        # X, X′ − X·turn, and what MX gains before that is added. With no masses, X is Y.
        unit, grown, rescaled = touched.rows, added, touched.moved
        if basis.scale is not None and update.scale is not None:
            new, old = update.scale[:, None], basis.scale[update.nodes, None]
            old = np.where(local.change.born[:, None] | (old == 0), new, old)
            unit, grown = unit * old, new * added + (new - old) * rotated(touched.rows, turn)
            rescaled = touched.image / new - (touched.image - touched.moved) / old
            couplings = couplings.packed()
            if (neighbours := operator.root_mass(couplings.columns)) is not None:
                couplings = couplings._replace(weights=couplings.weights / neighbours)

        def gains(part: slice) -> list[Floats]:
            nodes, rows, gained = update.nodes[part], couplings.rows(part), update.added[part]
            embedding = buckets.embed(nodes, self.key, sides := operator.sides(nodes))
            from_neighbours = [
                inner(
                    buckets.sketch_rows(rows.rows(side)[:], nodes, UNSCALED, self.key), gained[side]
                )
                for side in reversed(sides.split())
            ]
            return [
                multiply(embedding, grown[part]),
                multiply(embedding, rescaled[part]),
                np.concatenate(from_neighbours),
                *self.balance.gains(sides, unit[part], grown[part], added[part]),
            ]

        vectors, images, from_neighbours, *of_balance = sum_row_blocks(
            gains, len(died), block=STEP_BLOCK
        )
        vectors += self.vectors @ turn
        images = (images + self.images) @ turn + from_neighbours
        sums = self.sums @ turn + added.sum(axis=0)
        return Sketch(self.key, vectors, images, sums, self.balance.stepped(turn, of_balance))


@inlined
def sketch_after(sketch: Sketch, changed: ChangedRows, rows: CorrectedRows) -> Sketch:
    """After a light step."""
    key, nodes, signs = sketch.key, changed.nodes, changed.signs
    vectors, sums = sketch.vectors.copy(), sketch.sums.copy()
    buckets.add_embedded(vectors, nodes, signs, rows.grown, key)
    reach = buckets.sketch_rows(changed.couplings, nodes, changed.scales, key)
    images = buckets.with_neighbours(sketch.images, reach, signs, rows.added)
    buckets.add_embedded(images, nodes, signs, rows.rescaled, key)
    for row in range(len(nodes)):
        for column in range(len(sums)):
            sums[column] += rows.added[row, column]
    return Sketch(key, vectors, images, sums, balance_after(sketch.balance, signs, rows))
