"""A hop is exact within its allowance, and a fair sample beyond it."""

import numpy as np
import pytest

from eigenstream import Tracker
from eigenstream.analysis import walk
from eigenstream.analysis.walk import Spread, hop
from eigenstream.graph.batch import Batch
from eigenstream.graph.graph import Graph
from eigenstream.graph.views import GraphView
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph

NAMES = [str(node) for node in range(400)]


def batch(ends):
    return Batch(NAMES, add_edges=np.array(ends, np.int32), add_weights=np.ones(len(ends)))


@pytest.fixture
def tracked():
    """Node 0 is a hub, and the others form a path."""
    graph = TrackedGraph(GraphSettings(k=2))
    graph.apply(batch([(end, node) for node in range(1, 400) for end in {0, node - 1}]))
    return graph


def test_a_hop_is_the_product_with_the_matrix_of_its_own_version(tracked):
    graph, start = tracked.view().graph, Spread(np.array([7, 0, 9]), np.array([1.0, 2.0, 3.0]))
    truth = start.amounts @ graph.matrix().toarray()[start.slots]
    for _ in range(2):
        reached = hop(graph, start)
        assert sorted(reached.slots) == np.flatnonzero(truth).tolist()
        assert reached.amounts == pytest.approx(truth[reached.slots])
        tracked.apply(batch([(7, 300)]))


@pytest.mark.parametrize("seed", range(5))
def test_beyond_its_allowance_a_hop_keeps_the_total_and_the_heavy_rows(tracked, monkeypatch, seed):
    monkeypatch.setattr(walk, "MAX_HOP_EDGES", 50)
    graph, amounts = tracked.view().graph, np.random.default_rng(seed).uniform(0.1, 1, 400)
    amounts[200] = 1000
    reached = hop(graph, Spread(np.arange(400), amounts))
    assert 20 < len(reached.slots) <= 50
    assert reached.amounts.sum() == pytest.approx(amounts @ graph.degrees, rel=0.005)
    assert reached.at(np.array([199, 201])).amounts == pytest.approx([1000, 1000], rel=0.03)


def test_every_hop_runs_the_code_that_the_warm_up_compiles(tracked):
    hop(GraphView(Graph()), Spread(np.zeros(0, np.int64), np.zeros(0)))
    Tracker([(1, 2), (3, 2), (3, 4)], directed=True).recommendations(1)
    earlier = tracked.view().graph
    tracked.apply(batch([(7, 300)]))
    hop(earlier, Spread(np.array([7]), np.ones(1)))
    assert len(walk.spread.signatures) == 1
