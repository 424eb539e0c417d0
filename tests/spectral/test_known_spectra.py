"""Small inputs on which spectral tools go wrong, against their known eigenvalues."""

import networkx as nx
import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.spectral.solve import complete as solve
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges

TRIANGLE = [["a", "b"], ["b", "c"], ["c", "a"]]


@pytest.mark.parametrize(
    ("body", "values"),
    [
        ({}, []),
        ({"add_edges": [["a", "b"]]}, [1, -1]),
        (
            {"add_edges": [*TRIANGLE, [1, 2], [2, 3], [3, 1]], "add_nodes": ["z"]},
            [2, 2, *[-1] * 4, 0],
        ),
        ({"add_edges": TRIANGLE[:2]}, [2**0.5, -(2**0.5), 0]),
        ({"add_edges": [["a", "b"], ["a", "a"]]}, [1.61803, -0.61803]),
        ({"add_edges": [["a", "b"], ["b", "a"]]}, [1, -1]),
        ({"add_edges": [*TRIANGLE[:2], ["c", "a", -1]]}, [-2, 1, 1]),
        ({"add_edges": [["a", "b", 1], ["b", "c", 0]]}, [1, -1, 0]),
        ({"add_edges": [[2**53, 2**53 + 1, 0.5]]}, [0.5, -0.5]),
        ({"add_edges": [[0, 1], ["1", 2]]}, [2**0.5, -(2**0.5), 0]),
    ],
)
def test_tiny_graphs(body, values):
    graph = Tracked()
    graph.apply(**body)
    np.testing.assert_allclose(graph.values(), values, atol=1e-5)
    graph.check()


@pytest.mark.parametrize("nodes", [5, 1200])
def test_a_graph_may_lose_all_its_edges_and_all_its_nodes(nodes):
    edges = power_law_edges(nodes)
    graph = Tracked(edges, k=8, operators=OPERATORS)
    graph.apply(remove_edges=edges)
    assert not graph.values().any()
    graph.check()
    graph.apply(remove_nodes=range(nodes))
    graph.check()
    graph.apply(add_edges=TRIANGLE)
    graph.check()


@pytest.mark.parametrize("nodes", [200, 1500])
def test_a_cycle_keeps_its_repeated_eigenvalues(nodes):
    second = 2 * np.cos(2 * np.pi / nodes)
    graph = Tracked(nx.cycle_graph(nodes).edges, k=6, tolerance=1e-8)
    np.testing.assert_allclose(graph.values(), [2, -2, second, second, -second, -second], atol=1e-9)
    assert graph.tracked.converged


def test_a_grid_keeps_its_repeated_eigenvalues():
    side = 75
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side))
    graph = Tracked(grid.edges, k=12, tolerance=1e-8, operators=["adjacency", "laplacian"])
    path = 2 * np.cos(np.pi * np.arange(1, side + 1) / (side + 1))
    np.testing.assert_allclose(abs(graph.values()), -np.sort(-abs(path + path[:, None]), None)[:12])
    path = 2 - 2 * np.cos(np.pi * np.arange(side) / side)
    truth = np.sort(path + path[:, None], None)[:12]
    np.testing.assert_allclose(graph.values("laplacian"), truth, atol=1e-9)


def test_a_long_path_resolves_its_tiny_gaps():
    values = Tracked(nx.path_graph(2000).edges).values()
    np.testing.assert_allclose(
        values[:4], [1.99999754, -1.99999754, 1.99999014, -1.99999014], atol=1e-8, rtol=0
    )


def test_a_star_has_rank_two_and_never_needs_refinement():
    graph = Tracked(nx.star_graph(5000).edges)
    np.testing.assert_allclose(graph.values(), [70.71068, -70.71068, *[0] * 62], atol=1e-5)
    for leaf in range(5001, 5021):
        assert not graph.apply(add_edges=[[0, leaf]]).refined
        np.testing.assert_allclose(graph.values()[:3], [leaf**0.5, -(leaf**0.5), 0], atol=1e-4)


def test_a_complete_graph():
    values = Tracked(nx.complete_graph(800).edges).values()
    np.testing.assert_allclose(values, [799, *[-1] * 63])


def test_many_equal_components_fill_the_spectrum():
    cliques = [
        [5 * group + a, 5 * group + b] for group in range(1500) for a in range(5) for b in range(a)
    ]
    graph = Tracked(cliques, k=20, operators=OPERATORS, regularization=0.0, tolerance=1e-6)
    np.testing.assert_allclose(graph.values(), 4, atol=1e-6)
    for name in OPERATORS[1:]:
        np.testing.assert_allclose(graph.values(name), 0, atol=1e-6)


def test_a_spectrum_with_few_distinct_values_raises_no_false_alarm():
    graph = Tracked(nx.connected_caveman_graph(30, 10).edges, k=5, operators=OPERATORS)
    assert graph.configure(k=2).converged
    graph.check()


def test_a_bipartite_graph_serves_each_pair_positive_first():
    random = np.random.default_rng(0)

    def purchases(count):
        return [
            [f"user{a}", f"item{int(b)}"]
            for a, b in zip(
                random.integers(5000, size=count), 900 * random.random(count) ** 3, strict=True
            )
        ]

    graph = Tracked(purchases(20000), k=16)
    for count in 5, 300, 5, 1500, 5, 300:
        graph.apply(add_edges=purchases(count))
        assert (graph.values()[::2] > 0).all()
        np.testing.assert_array_equal(graph.values()[::2], -graph.values()[1::2])


@pytest.mark.parametrize("factor", [1e-90, 1e-9, 1e9, 1e90])
def test_scaling_the_weights_scales_the_eigenvalues_alone(factor):
    graphs = []
    for weight in 1, factor:
        random = np.random.default_rng(0)
        graph = Tracked(
            [[*edge, weight] for edge in power_law_edges(400)], k=6, operators=OPERATORS
        )
        for count in 4, 60, 4:
            graph.apply(add_edges=[[*edge, weight] for edge in random_edges(random, 420, count)])
        graph.check()
        graphs.append(graph)
    for name, power in zip(OPERATORS, (1, 0, 1), strict=True):
        plain, scaled = (graph.values(name) for graph in graphs)
        np.testing.assert_allclose(scaled / factor**power, plain, rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(graphs[0].vectors(), graphs[1].vectors(), atol=1e-4)


def test_a_laplacian_names_the_negative_weight_that_forbids_it():
    graph = Tracked([*TRIANGLE[:2], ["c", "a", -1]])
    with pytest.raises(InvalidInputError, match=r"'a'–'c' has the negative weight -1"):
        graph.configure(operators=["normalized_laplacian"])


def test_a_solve_that_runs_out_of_work_says_so_and_catches_up_later(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(solve, "MIN_WORK", 2e7)
        patch.setattr(solve, "WORK_PER_ENTRY", 0)
        patch.setattr(solve, "POLISH_WORK", 0)
        graph = Tracked(k=6, tolerance=1e-8)
        report = graph.apply(add_edges=nx.path_graph(1100).edges)
    assert not report.converged
    assert report.residual == pytest.approx(graph.true_residual("adjacency"), rel=1e-3)
    assert report.residual > 1e-8
    graph.apply(add_edges=[[0, 1099]])
    graph.check()
