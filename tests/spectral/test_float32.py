"""Vectors that are stored in float32 keep every promise."""

import numpy as np
import pytest

from eigenstream.spectral import policy
from eigenstream.spectral.solve import complete
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.support.directed import Directed
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges


@pytest.fixture(autouse=True)
def _as_a_large_graph(monkeypatch):
    monkeypatch.setattr(complete, "FIRST_DENSE", 0)
    monkeypatch.setattr(complete, "FIRST_POLISHED", 0)
    monkeypatch.setattr(policy, "STEP_EVERY", 1)


@pytest.mark.parametrize(
    ("kind", "name"),
    [*((Tracked, name) for name in OPERATORS), *((Directed, name) for name in OPERATORS[:2])],
)
def test_steps_of_every_kind_leave_them_orthonormal_and_pass_the_audit(kind, name):
    random = np.random.default_rng(0)
    graph = kind(power_law_edges(600, each=10), k=8, operators=[name], tolerance=0.5)
    for step, size in enumerate([2, 2, 400, 30] * 3):
        edges = [[*edge, 0.2] for edge in random_edges(random, 610, size)]
        graph.apply(increment_edges=edges, remove_nodes=[500 + step])
        basis = graph.tracked.pairs[name].basis
        assert basis.stored.dtype == np.float32
        vectors = basis.orthonormal().unit_rows(graph.tracked.graph.nodes.live_slots())
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(basis.width), atol=1e-9)
    graph.check()
    audited = TrackedGraph.restore(graph.tracked.export(), validate=True)
    np.testing.assert_array_equal(audited.pairs[name].basis.rotation, basis.rotation)


@pytest.mark.parametrize(("weight", "tolerance"), [(1, 1e-5), (1e60, 0.05), (1e-60, 0.05)])
def test_float64_is_kept_where_float32_lacks_the_digits_or_the_range(weight, tolerance):
    edges = [[*edge, weight] for edge in power_law_edges(400)]
    graph = Tracked(edges, k=4, operators=OPERATORS[1:2], tolerance=tolerance)
    assert graph.tracked.pairs[OPERATORS[1]].basis.stored.dtype == np.float64
    graph.check()


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("weight", [1e-90, 1e90])
def test_an_edge_far_out_of_float32s_range_may_come_and_go(name, weight):
    graph = Tracked(power_law_edges(400), k=4, operators=[name], regularization=0.0)
    graph.apply(add_edges=[["new", 7, weight], ["x", "y", weight]])
    graph.check()
    graph.apply(remove_nodes=["new", "x"])
    graph.check()
