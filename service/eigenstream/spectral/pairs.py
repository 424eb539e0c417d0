"""All that is kept for one operator of a graph."""

from dataclasses import dataclass

import numpy as np

from eigenstream.spectral.basis import Basis
from eigenstream.spectral.guard.bounds import Guard
from eigenstream.spectral.serving import Served
from eigenstream.spectral.spectrum import Spectrum
from eigenstream.spectral.step.sketch import Sketch


@dataclass(frozen=True, slots=True)
class Pairs:
    basis: Basis
    sketch: Sketch
    guard: Guard
    served: Served
    tau: float
    shift: float  # the paper's α, which only its own step uses
    bipartite: bool  # as of the last solve
    converged: bool
    rise: float = (
        0.0  # what each changed entry added to the squared residual, in the last large step
    )

    def spectrum(self, slots: int, *, adjacency: bool, regularized: bool) -> Spectrum:
        basis, columns = self.basis, self.served.columns
        return Spectrum(
            values=self.served.values,
            residual=self.served.residual,
            converged=self.converged,
            regularization=self.tau if regularized else None,
            stored=basis.stored[:slots],
            rotation=np.ascontiguousarray(basis.rotation[:, columns]),
            row_scale=None if basis.scale is None else basis.scale[:slots],
            sums=self.sketch.sums[columns] if adjacency else None,
        )
