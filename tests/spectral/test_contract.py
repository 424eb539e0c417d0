"""Random streams of all five kinds of change, against dense eigh at every version."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule

from eigenstream.spectral import policy
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges

NODES = 300
SHAPES = {
    "power law": lambda: power_law_edges(NODES),
    "uniform": lambda: list(nx.gnm_random_graph(NODES, 4 * NODES, seed=0).edges),
    "caves": lambda: list(nx.connected_caveman_graph(NODES // 10, 10).edges),
}


def random_batch(graph, random, size):
    present = list(graph.mirror.graph.edges)
    top = NODES + 60

    def weighted(count):
        return [
            [a, b, float(random.choice([0, 0.5, 1, 1, 3]))]
            for a, b in random_edges(random, top, count)
        ]

    return {
        "remove_nodes": random.integers(top, size=random.integers(2)).tolist(),
        "remove_edges": [present[i] for i in random.integers(len(present), size=size // 2)],
        "add_nodes": random.integers(top, size=random.integers(2)).tolist(),
        "add_edges": weighted(size),
        "increment_edges": [*weighted(size // 2), present[0]],
    }


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "grest-2", "regularization": 0.0},
        {"method": "grest-3", "regularization": 2.0},
        {"rsvd_rank": 2, "rsvd_oversampling": 1, "tolerance": 0.2},
    ],
    ids=str,
)
def test_every_version_meets_the_contract(shape, options):
    random = np.random.default_rng(5)
    for name in OPERATORS:
        graph = Tracked(SHAPES[shape](), k=6, operators=[name], **options)
        stepped = 0
        for size in [1, 2, 2, 24] * 4:
            stepped += not graph.apply(**random_batch(graph, random, size)).refined
            graph.check()
        assert stepped, "no version came from a step alone"


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_tight_tolerances_hold(tolerance):
    random = np.random.default_rng(6)
    graph = Tracked(power_law_edges(NODES), k=6, operators=OPERATORS, tolerance=tolerance)
    for size in 1, 24, 2, 2:
        graph.apply(**random_batch(graph, random, size))
        graph.check()


class Stream(RuleBasedStateMachine):
    nodes = st.integers(0, NODES + 30)
    edges = st.lists(st.tuples(nodes, nodes, st.sampled_from([0, 1e-3, 1, 2.5, 40])), max_size=30)

    @initialize(shape=st.sampled_from(sorted(SHAPES)), tau=st.sampled_from(["auto", 0.0]))
    def start(self, shape, tau):
        self.graph = Tracked(SHAPES[shape](), k=5, operators=OPERATORS, regularization=tau)

    @rule(added=edges, raised=edges, lone=st.lists(nodes, max_size=3))
    def grow(self, added, raised, lone):
        self.graph.apply(add_edges=added, increment_edges=raised, add_nodes=lone)

    @rule(gone=st.lists(nodes, max_size=4), stripped=nodes)
    def shrink(self, gone, stripped):
        mirror = self.graph.mirror.graph
        edges = list(mirror.edges(str(stripped))) if str(stripped) in mirror else []
        self.graph.apply(remove_nodes=gone, remove_edges=edges)

    @rule(k=st.sampled_from([2, 5, 30]), tolerance=st.sampled_from([0.05, 1e-4]))
    def configure(self, k, tolerance):
        self.graph.configure(k=k, tolerance=tolerance)

    @invariant()
    def meets_the_contract(self):
        self.graph.check()


TestStream = Stream.TestCase
TestStream.settings = settings(
    max_examples=12,
    stateful_step_count=10,
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.generate],  # shrinking would take minutes
    suppress_health_check=list(HealthCheck),
)


@pytest.mark.parametrize("seed", [6, 7, 8])
@pytest.mark.parametrize("name", OPERATORS)
def test_a_vector_keeps_its_sign_through_steps_and_refinements(name, seed):
    random = np.random.default_rng(seed)
    graph = Tracked(power_law_edges(600), k=10, operators=[name])
    kinds = set()
    for count in [3, 3, 60, 400] * 4:
        before = graph.vectors(name)
        kinds.add(graph.apply(add_edges=random_edges(random, 600, count)).refined)
        assert (before * graph.vectors(name)).sum(axis=0).min() > -0.5
    assert kinds == {True, False}


def test_settings_change_on_a_live_graph():
    graph = Tracked(power_law_edges(1100), k=6)
    leading = graph.vectors()[:, 0]
    for changes in (
        {"k": 40},
        {"operators": OPERATORS},
        {"k": 3, "tolerance": 1e-6},
        {"regularization": 0.0},
    ):
        graph.configure(**changes)
        graph.check()
    graph.configure(tolerance=None)
    graph.apply(add_edges=[[5, 900]])
    graph.configure(tolerance=0.05)
    graph.check()
    assert graph.tracked.version == 2
    assert leading @ graph.vectors()[:, 0] > 0.99


def test_an_automatic_tau_follows_the_mean_degree():
    random = np.random.default_rng(8)
    graph = Tracked(power_law_edges(NODES), k=4, operators=["normalized_laplacian"], tolerance=0.9)
    for _ in range(30):
        graph.apply(add_edges=random_edges(random, NODES, 40))
        tau = graph.tracked.spectrum("normalized_laplacian").regularization
        assert tau == pytest.approx(graph.tracked.graph.degrees.mean(), rel=0.2)


def test_signed_graphs_are_tracked():
    random = np.random.default_rng(9)
    graph = Tracked([[a, b, float(random.choice([-2, 1]))] for a, b in power_law_edges(1100)], k=8)
    for count in 3, 100, 3:
        graph.apply(add_edges=[[a, b, -1] for a, b in random_edges(random, 1200, count)])
        graph.check()


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("weight", [1, 1e60])
def test_large_steps_in_single_precision_stay_orthonormal_and_honest(name, weight, monkeypatch):
    monkeypatch.setattr(policy, "STEP_EVERY", 1)
    random = np.random.default_rng(10)
    edges = [[*edge, weight] for edge in power_law_edges(900, each=12)]
    graph = Tracked(edges, k=8, operators=[name], tolerance=0.9, rsvd_rank=20, rsvd_oversampling=10)
    for step in range(3):
        # Light edges, and new nodes that are well tied, bring no new pair that must be solved for.
        edges = [[*edge, weight / 20] for edge in random_edges(random, 900, 300)]
        edges += [
            [f"{step}.{new}", int(old), weight]
            for new in range(22)
            for old in random.choice(900, 24, replace=False)
        ]
        assert not graph.apply(add_edges=edges, remove_nodes=[f"{step - 1}.0"]).refined
        graph.check()
        vectors = graph.vectors(name)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(8), atol=1e-11)
