"""Row sums and the diagonal of exp(βA) ≈ I + X (exp(βΛ) − I) Xᵀ, without overflow.

Everything here is the excess over the identity's 1, which keeps its digits when βA is tiny.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from eigenstream.analysis.embedding import rotate
from eigenstream.arrays import Floats, Ints
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.spectrum import Spectrum

# An entry of a unit eigenvector below this is a zero with rounding error on it.
NEGLIGIBLE_ENTRY = 1e-14
# Under this share of the largest term, that term's rounding error shows in a node's value.
FAINT_SHARE = 1e-9


@dataclass(frozen=True, slots=True)
class Exponential:
    """Pair j adds x_ij · gains[j] · exp(exponents[j]) to node i, with x_ij² for the diagonal."""

    spectrum: Spectrum
    diagonal: bool
    gains: Floats  # (dims,)
    exponents: Floats  # (dims,), never negative

    @classmethod
    def of(cls, spectrum: Spectrum, dims: int, beta: float, *, diagonal: bool) -> Self:
        powers = beta * spectrum.values[:dims]
        gains = -np.sign(powers) * np.expm1(-np.abs(powers))
        if not diagonal:
            gains *= column_sums(spectrum)[:dims]
        return cls(spectrum, diagonal, gains, np.where(gains == 0, 0.0, np.maximum(powers, 0)))

    @classmethod
    def of_side(
        cls, spectrum: Spectrum, opposite: Spectrum, dims: int, beta: float, *, diagonal: bool
    ) -> Self:
        """On one side of [[0, A], [Aᵀ, 0]], where a triple stands for the pairs of σ and of −σ.

        Together those give cosh βσ − 1 for walks that end on this side, and sinh βσ for the others.
        """
        powers = beta * spectrum.values[:dims]
        gains = np.square(np.expm1(-powers)) / 2
        if not diagonal:
            gains *= column_sums(spectrum)[:dims]
            gains -= np.expm1(-2 * powers) / 2 * column_sums(opposite)[:dims]
        return cls(spectrum, diagonal, gains, np.where(gains == 0, 0.0, powers))

    @property
    def shift(self) -> float:
        """The logarithm of the factor that `scaled_excess` leaves out."""
        return float(self.exponents.max())

    def scaled_excess(self) -> tuple[Floats, float]:
        """The excess of every slot over exp(shift), and the level above which it is sound."""
        terms = self.gains * np.exp(self.exponents - self.shift)
        faint = FAINT_SHARE * float(np.abs(terms).max())
        if not self.diagonal:
            return self.spectrum.combine(terms), faint

        felt = np.flatnonzero(np.abs(terms) > faint * np.finfo(float).eps)
        rotation, terms = self.spectrum.rotation[:, felt], terms[felt]
        excess = np.empty(len(self.spectrum.stored))

        def fill(block: slice) -> None:
            rows = self.spectrum.stored.apply(lambda stored: rotate(stored, rotation), block)
            np.matmul(np.square(rows, out=rows), terms, out=excess[block])

        map_row_blocks(fill, len(excess))
        return excess, faint

    def log_excess(self, slots: Ints) -> Floats:
        """sign(e) · log(1 + |e|) for the excess e of each slot, each with a shift of its own.

        Slower than `scaled_excess`, but right for a triangle beside a clique of 800, whose
        values are 340 orders of magnitude apart.
        """

        def measure(block: slice) -> Floats:
            rows = self.spectrum.rows(slots[block], len(self.gains))
            rows[np.abs(rows) < NEGLIGIBLE_ENTRY] = 0
            exponents = np.where(rows == 0, 0.0, self.exponents)
            shifts = exponents.max(axis=1)
            rows = rows**2 if self.diagonal else rows
            sums = (rows * np.exp(exponents - shifts[:, None])) @ self.gains
            with np.errstate(divide="ignore"):
                return np.asarray(np.sign(sums) * np.logaddexp(0, shifts + np.log(np.abs(sums))))

        return np.concatenate(map_row_blocks(measure, len(slots)))


def column_sums(spectrum: Spectrum) -> Floats:
    """Xᵀ·1, with the sums that are rounding error set to zero."""
    assert spectrum.sums is not None
    noise = NEGLIGIBLE_ENTRY * np.sqrt(len(spectrum.stored))
    return np.where(np.abs(spectrum.sums) > noise, spectrum.sums, 0.0)
