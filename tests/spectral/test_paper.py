import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.sparse import select_columns
from eigenstream.spectral.step.directions import Recipe
from tests.spectral import reference
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges

K = 8


def shifted(graph, name):
    """The matrix that the paper tracks, and the map from its eigenvalues to the served ones."""
    matrix = graph.operator(name)
    if name == "adjacency":
        return matrix, lambda values: values
    shift = 2 if name == "normalized_laplacian" else 2 * graph.tracked.graph.degrees.max()
    return shift * np.eye(len(matrix)) - matrix, lambda values: np.maximum(shift - values, 0)


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("method", ["grest-rsvd", "grest-2", "grest-3"])
def test_without_a_tolerance_each_method_is_the_papers(method, name):
    random = np.random.default_rng(1)
    edges = [[a, b, random.uniform(0.5, 2)] for a, b in power_law_edges(180)]
    settings = {"k": K, "tolerance": None, "rsvd_rank": 3, "rsvd_oversampling": 2}
    graph = Tracked(edges, method=method, operators=[name], regularization=1.0, **settings)
    old, _ = shifted(graph, name)
    values, vectors = reference.leading(old, K)
    for step in range(25):
        nodes, added = len(old), (0, 2, 9, 5)[step % 4]
        grown = [
            [node, int(random.integers(node))]
            for node in range(nodes, nodes + added)
            for _ in "abc"
        ]
        present = list(graph.mirror.graph.edges)
        report = graph.apply(
            add_nodes=range(nodes, nodes + added),
            add_edges=[
                [a, b, random.uniform(0.5, 2)] for a, b in grown + random_edges(random, nodes, 12)
            ],
            remove_edges=[present[i] for i in random.integers(len(present), size=3)],
        )
        new, served = shifted(graph, name)
        gaussian = Recipe(graph.tracked.settings, graph.tracked.version).gaussian(added)
        values, vectors = reference.paper_step(values, vectors, old, new, method, gaussian, 3)
        old = new
        assert not report.refined
        np.testing.assert_allclose(graph.values(name), served(values), atol=1e-8, rtol=0)
        assert report.residual / 1.7 < graph.true_residual(name) < report.residual


@pytest.mark.parametrize("name", OPERATORS)
def test_the_papers_step_takes_a_graph_from_nothing_and_removes_nodes(name):
    random = np.random.default_rng(2)
    graph = Tracked(k=K, tolerance=None, operators=[name])
    for step in range(1, 40):
        removed = random.integers(3 * step, size=step % 3).tolist()
        report = graph.apply(
            add_edges=random_edges(random, 3 * step, 2 * step), remove_nodes=removed
        )
        vectors = graph.vectors(name)
        np.testing.assert_allclose(vectors.T @ vectors, np.eye(vectors.shape[1]), atol=1e-7)
        assert graph.true_residual(name) <= report.residual + 1e-9
    assert not report.refined


def test_grest3_refuses_a_step_that_would_take_minutes():
    graph = Tracked(power_law_edges(50), k=K, tolerance=None, method="grest-3")
    with pytest.raises(InvalidInputError, match="grest-rsvd"):
        graph.apply(add_edges=[[0, node] for node in range(50, 5000)])
    assert (graph.tracked.version, graph.tracked.graph.node_count) == (1, 50)


def test_a_diagonal_entry_may_be_a_loop_a_degree_and_the_shift():
    start, columns = np.array([0]), np.zeros(3, np.int32)
    _, _, weights = select_columns.py_func(start, start + 3, columns, np.ones(3), start, 1)
    assert weights.sum() == 3
