"""Every pair's residual norm, estimated at each step from the touched rows alone.

With S the embedding of `buckets`, the columns of SᵀMX − SᵀX·Λ have nearly the residuals' norms.
"""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, BasisUpdate
from eigenstream.spectral.linalg.kernels import column_dots, multiply
from eigenstream.spectral.linalg.parallel import STEP_BLOCK, sum_row_blocks
from eigenstream.spectral.linalg.sides import by_side
from eigenstream.spectral.operators import LocalChange, Operator
from eigenstream.spectral.step.balance import Balance
from eigenstream.spectral.step.buckets import MARGIN, UNSCALED, embed, sketch_rows
from eigenstream.spectral.step.skew import orthonormal_residual_norms
from eigenstream.spectral.step.touched import Touched


class Sketch(NamedTuple):
    """The tracked vectors and their images, in 256 rows."""

    key: int  # selects S
    vectors: Floats  # SᵀX, (BUCKETS for each side, K)
    images: Floats  # SᵀMX, the same
    sums: Floats  # 1ᵀY, (K,): centrality needs it, and it updates in the same way
    balance: Balance | None = None  # of a directed graph

    def residual_norms(self, values: Floats) -> Floats:
        """Infinite if a side's vectors have drifted far from orthonormal."""
        if self.balance is not None:
            sketched = self.balance.gram, self.vectors, self.images
            found = orthonormal_residual_norms(values, np.eye(len(values)), *sketched)
            return found if len(found) else np.full(len(values), np.inf)
        residuals = self.images - self.vectors * values
        norms: Floats = MARGIN * np.sqrt(column_dots(residuals, residuals))
        return norms

    def turned(self, turn: Floats) -> "Sketch":
        balance = self.balance and self.balance.turned(turn)
        return Sketch(self.key, self.vectors @ turn, self.images @ turn, self.sums @ turn, balance)

    def updated(
        self,
        operator: Operator,
        basis: Basis,
        local: LocalChange,
        touched: Touched,
        update: BasisUpdate,
    ) -> "Sketch":
        """The sketch after a step from `basis`, which must not have been written to yet."""
        turn, died, rows = update.turn, update.died, local.rows
        grown, moved = update.added, touched.moved
        if died.any():
            grown = grown.copy()
            grown[died] = -touched.rows[died] @ turn
        sums = self.sums @ turn + grown.sum(axis=0)
        added, old_rows, signs = grown, touched.rows, operator.signs(update.nodes)
        if basis.scale is not None and update.scale is not None:
            new, old = update.scale[:, None], basis.scale[update.nodes, None]
            old = np.where(local.change.born[:, None] | (old == 0), new, old)
            old_rows = old_rows if signs is None else old_rows * old
            grown = new * grown + (new - old) * (touched.rows @ turn)
            moved = touched.image / new - (touched.image - moved) / old
            rows = rows.packed()
            if (neighbours := operator.root_mass(rows.columns)) is not None:
                rows = rows._replace(weights=rows.weights / neighbours)

        def gains(part: slice) -> list[Floats]:
            embedding = embed(update.nodes[part], self.key, None if signs is None else signs[part])
            couplings, gained = rows.rows(part), update.added[part]
            from_neighbours = np.concatenate(
                [
                    sketch_rows(couplings.rows(side)[:], *UNSCALED, self.key).T @ gained[side]
                    for side in reversed(by_side(signs, part))
                ]
            )
            of_balance = []
            if signs is not None:
                signed = grown[part] * signs[part, None]
                of_balance = [old_rows[part].T @ signed, grown[part].T @ signed]
                of_balance.append(signs[part].astype(float) @ added[part])
            return [
                multiply(embedding, grown[part]),
                multiply(embedding, moved[part]),
                from_neighbours,
                *of_balance,
            ]

        vectors, images, from_neighbours, *of_balance = sum_row_blocks(
            gains, len(died), block=STEP_BLOCK
        )
        vectors += self.vectors @ turn
        images += self.images
        from_neighbours += images @ turn
        balance = self.balance and self.balance.stepped(turn, *of_balance)
        return Sketch(self.key, vectors, from_neighbours, sums, balance)
