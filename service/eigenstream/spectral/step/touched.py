"""The old basis and its products, in the rows that a change touches."""

from typing import NamedTuple, Self

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis
from eigenstream.spectral.linalg.kernels import multiply
from eigenstream.spectral.operators import LocalChange


class Touched(NamedTuple):
    """Each is (t, K). C′ is the new couplings, and Δ their change."""

    rows: Floats  # Y
    image: Floats  # C′Y
    moved: Floats  # ΔY

    @classmethod
    def gather(cls, basis: Basis, local: LocalChange, rows: Floats) -> Self:
        image = multiply(local.rows, basis.stored, dtype=np.float64) @ basis.rotation
        return cls(rows, image, multiply(local.delta, rows))
