"""Block iteration: Chebyshev corrections, then Rayleigh–Ritz on the vectors and the corrections."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.chebyshev import Deflation, Interval, corrections
from eigenstream.spectral.linalg.kernels import column_dots, combine, multiply, new_block
from eigenstream.spectral.linalg.parallel import map_row_blocks, sum_row_blocks
from eigenstream.spectral.linalg.ritz import Blocks, Frame
from eigenstream.spectral.operators import Matrix, Operator

# Tuned, by bytes in a number: the share of a correction's squared length that must be new.
NULL_DIRECTION = {4: 1e-4, 8: 1e-10}
# Tuned: a known pair is deflated if the filter would amplify it this much. A plain filter bears
# less: what it amplifies stays in the vectors until they are measured.
MAX_AMPLIFICATION = 1e3
MAX_PLAIN_AMPLIFICATION = 2e2
# Tuned: what starting one pass over the rows costs, in multiply-adds.
PASS_OVERHEAD = 3e5
# Tuned: a multiply-add in a dense product is this much cheaper than one in a sparse product.
DENSE_SPEED = 4


class Measurement(NamedTuple):
    residuals: Floats  # MX − XΛ
    norms: Floats


class BlockIteration:
    """Approximate eigenpairs of M / bound, improved round by round."""

    def __init__(self, operator: Operator, matrix: Matrix, values: Floats, vectors: Floats) -> None:
        self.operator, self.matrix = operator, matrix
        self.factor = 1 / matrix.bound
        self.values, self.vectors = values * self.factor, vectors
        self.overlap: Floats = np.eye(len(values))  # of the first vectors with the present ones
        self.dropped: Floats = np.zeros(0)
        self.momentum: Floats | None = None
        self.work = 0.0  # in multiply-adds: unlike time, it is the same in every replay
        self._entries = int(matrix.rows.counts.sum())
        self._measurement: Measurement | None = None
        self._own: tuple[Floats, Floats] | None = None

    def measure(self) -> Measurement:
        if self._measurement is None:
            vectors = self.vectors
            residuals = new_block(len(vectors), len(self.values), vectors.dtype)
            less_own = np.array([np.ones(len(self.values)), -self.values], vectors.dtype)

            def measure(rows: slice) -> list[Floats]:
                own, out = vectors[rows], residuals[rows]
                combine(out, self.matrix.rows.rows(rows), self.factor, vectors, less_own, own)
                return [column_dots(out, out)]

            (squares,) = sum_row_blocks(measure, len(vectors))
            self._measurement = Measurement(residuals, np.sqrt(squares))
            self.work += self.pass_cost(vectors.shape[1], 0)
        return self._measurement

    def improve(
        self, active: Ints, interval: Interval, degree: int, leads: Floats | None = None
    ) -> None:
        """One round on the `active` columns. `leads` are further directions to filter and try."""
        deflation = self._deflation(interval, degree, MAX_AMPLIFICATION)
        values, residuals = self.values[active], self.take_residuals(active)
        if leads is not None:
            leads = leads * float(self.measure().norms.max() or 1)
            residuals = np.hstack([residuals, leads], dtype=residuals.dtype)
            values = np.append(values, np.full(leads.shape[1], interval.center + interval.radius))
        deflated = 0 if deflation is None else deflation.vectors.shape[1]
        self.work += (degree - 1) * self.pass_cost(len(values), 2 * deflated)
        with np.errstate(over="ignore", invalid="ignore"):
            added = corrections(
                self.matrix.rows, self.factor, residuals, values, interval, degree, deflation
            )
        del deflation
        del residuals
        if not self.extend(added):
            # An unknown eigenvalue lies so far out that it overflowed. The residuals show it too.
            self.release()
            self.extend(self.take_residuals(active))

    def filter(self, interval: Interval, degree: int) -> None:
        """Add every column's correction to it. That gains less than a round, at half the cost.

        The vectors are no longer orthonormal, so only a projection may follow.
        """
        vectors, residuals = self.vectors, self.measure().residuals
        deflation = self._deflation(interval, degree, MAX_PLAIN_AMPLIFICATION)
        self.release()
        self.work += degree * self.pass_cost(len(self.values), 0)
        added = corrections(
            self.matrix.rows, self.factor, residuals, self.values, interval, degree, deflation
        )
        lengths = (1 / (interval.positions(self.values) * interval.radius)).astype(vectors.dtype)

        def add(rows: slice) -> None:
            with np.errstate(over="ignore", invalid="ignore"):  # The projection checks.
                added[rows] *= lengths
                vectors[rows] += added[rows]

        map_row_blocks(add, len(vectors))

    def take_residuals(self, active: Ints) -> Floats:
        """Some of the residuals. The others are freed, so `extend` must follow."""
        self._own_products()
        residuals = self.measure().residuals
        self._measurement = self.measure()._replace(residuals=residuals[:0].copy())
        return residuals if len(active) == len(self.values) else _columns(residuals, active)

    def extend(self, added: Floats, *, remember: bool = False) -> bool:
        """Move to the leading pairs within the vectors and `added`, if its numbers are finite.

        With `remember`, the move is kept in `momentum`.
        """
        gram, projected = self._own_products()
        added = np.ascontiguousarray(added, self.vectors.dtype)
        self.work += self.pass_cost(added.shape[1], 7 * len(self.values))
        with np.errstate(over="ignore", invalid="ignore"):
            products = self._products(added)
        if not all(np.isfinite(product).all() for product in products):
            return False
        self.release()
        mix = self._project(added, gram, projected, products)
        self.momentum = added @ mix if remember else None
        return True

    def release(self) -> None:
        """Free the residuals."""
        self._measurement = self._own = None

    def _own_products(self) -> tuple[Floats, Floats]:
        """XᵀX and XᵀMX."""
        if self._own is None:
            vectors, residuals = self.vectors, self.measure().residuals

            def products(rows: slice) -> list[Floats]:
                own = vectors[rows]
                return self._row_products(rows, (own, own), (own, residuals[rows]))

            gram, along = sum_row_blocks(products, len(vectors))
            self._own = gram, along + gram * self.values
        return self._own

    def _row_products(self, rows: slice, *pairs: tuple[Floats, Floats]) -> list[Floats]:
        """leftᵀ·right for each pair of blocks, which hold these rows."""
        return [left.T @ right for left, right in pairs]

    def pass_cost(self, width: int, dense_columns: int) -> float:
        per_row = 4 + dense_columns / DENSE_SPEED
        return PASS_OVERHEAD + width * (self._entries + len(self.vectors) * per_row)

    def _deflation(self, interval: Interval, degree: int, most: float) -> Deflation | None:
        residuals, rates = self.measure().residuals, interval.rates(self.values)
        chosen = ((degree - 1) * rates > np.log(most)).nonzero()[0]
        if not len(chosen):
            return None
        images = _columns(residuals, chosen)
        leading = chosen[-1] < len(chosen)  # as they nearly always are, which spares a copy
        vectors = self.vectors[:, : len(chosen)] if leading else _columns(self.vectors, chosen)
        shifts = (self.values[chosen] - interval.center).astype(vectors.dtype)
        map_row_blocks(
            lambda rows: np.add(images[rows], vectors[rows] * shifts, out=images[rows]), len(images)
        )
        return Deflation(vectors, images)

    def _products(self, added: Floats) -> list[Floats]:
        """XᵀW, WᵀW, XᵀMW and WᵀMW."""

        def products(rows: slice) -> list[Floats]:
            own, block = self.vectors[rows], added[rows]
            image = multiply(self.matrix.rows.rows(rows), added, self.factor)
            with np.errstate(over="ignore", invalid="ignore"):
                pairs = (own, block), (block, block), (own, image), (block, image)
                return self._row_products(rows, *pairs)

        return sum_row_blocks(products, len(added))

    def _project(
        self, added: Floats, gram: Floats, projected: Floats, products: list[Floats]
    ) -> Floats:
        vectors, width = self.vectors, len(self.values)
        cross, extra, cross_image, extra_image = products
        frame = Frame.of(gram, cross, extra, NULL_DIRECTION[vectors.itemsize])
        whole = Blocks(
            (projected + projected.T) / 2, cross_image, (extra_image + extra_image.T) / 2
        )
        in_float32 = self.operator.projects_in_float32 and vectors.dtype == np.float32
        ritz = frame.leading_pairs(whole, width, self.operator.order, in_float32=in_float32)
        turn, mix = ritz.coefficients[:width], ritz.coefficients[width:]
        self.overlap = self.overlap @ (gram @ turn + cross @ mix)
        self.values, self.dropped = ritz.values, ritz.dropped
        turn, mix = turn.astype(vectors.dtype), mix.astype(vectors.dtype)
        out = (
            vectors if len(ritz.values) == width else np.empty_like(vectors[:, : len(ritz.values)])
        )
        map_row_blocks(
            lambda rows: np.add(vectors[rows] @ turn, added[rows] @ mix, out=out[rows]), len(out)
        )
        self.vectors = out
        return mix


def _columns(block: Floats, chosen: Ints) -> Floats:
    out = new_block(len(block), len(chosen), block.dtype)
    map_row_blocks(
        lambda rows: np.take(block[rows], chosen, axis=1, out=out[rows], mode="clip"), len(out)
    )
    return out
