"""The ways in which a solve saves memory on a large graph, tried on a small one."""

import numpy as np
import pytest

from eigenstream.spectral import basis
from eigenstream.spectral.linalg import chebyshev
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges


@pytest.mark.parametrize("name", OPERATORS)
def test_panels_and_discarded_blocks_leave_the_contract_whole(name, monkeypatch):
    for module in basis, chebyshev:
        monkeypatch.setattr(module, "LARGE_BLOCK_BYTES", 0)
    graph = Tracked(power_law_edges(600), k=20, operators=[name])
    assert graph.apply(add_edges=random_edges(np.random.default_rng(0), 620, 250)).refined
    graph.check()
