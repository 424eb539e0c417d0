"""Polished rows, nodes given by their neighbours, and the ranks of chosen nodes."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes
from sklearn.metrics.pairwise import cosine_similarity

from eigenstream import Tracker
from eigenstream.errors import InvalidInputError, NotFoundError
from eigenstream.graph.views import ArrayView, GraphView
from tests.analysis.graphs import karate, two_triangles_and_a_lone_node, weighted

OPERATORS = ("adjacency", "normalized_laplacian", "laplacian")
K = 8


@pytest.fixture(scope="module")
def stepped():
    """A weighted graph with a self-loop, and a tracker whose last steps were not refined."""
    source = nx.planted_partition_graph(K, 90, 0.1, 0.004, seed=0)
    rng = np.random.default_rng(0)
    for a, b in [*source.edges, (5, 5)]:
        source.add_edge(a, b, weight=rng.uniform(0.5, 2))
    tracker = Tracker(source, k=K, operators=OPERATORS, tolerance=0.5, regularization=2.0)
    for edges in rng.integers(len(source), size=(5, 10, 2)).tolist():
        tracker.update(add_edges=edges)
        source.add_edges_from(edges, weight=1)
    return tracker, nx.to_numpy_array(source, list(map(int, tracker.nodes)))


def dense(adjacency, operator):
    degrees = adjacency.sum(axis=1)
    if operator == "normalized_laplacian":
        return np.eye(len(degrees)) - adjacency / np.sqrt(np.outer(degrees + 2, degrees + 2))
    return adjacency if operator == "adjacency" else np.diag(degrees) - adjacency


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_polished_row_solves_its_own_equation_and_is_nearer_the_truth(stepped, operator):
    tracker, adjacency = stepped
    served, polished = (tracker.embedding(operator=operator, polish=on) for on in (False, True))
    matrix, values, degrees = dense(adjacency, operator), served.eigenvalues, adjacency.sum(1)
    own = {"adjacency": 0, "normalized_laplacian": 1, "laplacian": degrees[:, None]}[operator]
    expected = (matrix @ served.vectors - own * served.vectors) / (values - own)
    sound = degrees > 2 * values.max() if operator == "laplacian" else slice(None)
    np.testing.assert_allclose(polished.vectors[sound], expected[sound], atol=1e-10)
    assert len(expected[sound]) > 600

    truth = np.linalg.eigh(-matrix if operator == "adjacency" else matrix)[1][:, :K]
    truth = truth @ orthogonal_procrustes(truth, served.vectors)[0]
    errors = [np.linalg.norm(one.vectors - truth) for one in (served, polished)]
    assert errors[1] < 0.9 * errors[0]
    some = tracker.embedding([9, 5, 9], operator=operator, dims=3, scale="full", polish=True)
    rows = [tracker.nodes.index(node) for node in some.nodes]
    np.testing.assert_allclose(some.vectors, (polished.vectors * values)[rows, :3], atol=1e-12)


@pytest.mark.parametrize("regularization", ["auto", 0.0])
@pytest.mark.parametrize(
    "source",
    [
        nx.star_graph(6),
        nx.empty_graph(3),
        two_triangles_and_a_lone_node(),
        karate(1e-100),
        karate(1e100),
    ],
)
def test_exact_rows_stay_as_they_are_where_a_divisor_is_zero(source, regularization):
    tracker = Tracker(source, operators=OPERATORS, regularization=regularization)
    for operator in OPERATORS:
        served, polished = (tracker.embedding(operator=operator, polish=on) for on in (False, True))
        np.testing.assert_allclose(polished.vectors, served.vectors, atol=1e-9)
        assert np.isfinite(tracker.embedding(operator=operator, linked_to=[0]).vectors).all()


@pytest.mark.parametrize("operator", OPERATORS)
def test_one_polished_row_reads_its_neighbours_alone(stepped, operator, monkeypatch):
    tracker, adjacency = stepped
    sizes = []

    def note(kind, name):
        method = getattr(kind, name)

        def noting(self, slots):
            sizes.append(len(np.arange(len(adjacency))[slots]))
            return method(self, slots)

        monkeypatch.setattr(kind, name, noting)

    note(ArrayView, "__getitem__")
    note(GraphView, "neighbours")
    note(GraphView, "degrees_of")
    tracker.embedding(tracker.nodes[:1], operator=operator, polish=True)
    assert max(sizes) == np.count_nonzero(adjacency[0])


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_newcomer_with_a_nodes_neighbours_gets_that_nodes_row(operator):
    source = karate()
    tracker = Tracker(source, k=3, operators=[operator])
    twin = tracker.embedding(operator=operator, linked_to=[*source[33], 8], scale="sqrt")
    own = tracker.embedding([33], operator=operator, scale="sqrt")
    np.testing.assert_allclose(twin.vectors, own.vectors, atol=1e-9)
    nearest = tracker.similar_nodes(linked_to=list(source[33]), operator=operator)
    assert (twin.nodes, nearest.nodes[0], tracker.version) == ([""], "33", 1)
    assert nearest.similarities[0] == pytest.approx(1)


def test_a_newcomer_needs_known_neighbours_and_takes_the_place_of_a_node():
    tracker = Tracker(karate())
    for read, node in (tracker.embedding, [0]), (tracker.similar_nodes, 0):
        with pytest.raises(NotFoundError, match="'nobody'"):
            read(linked_to=[1, "nobody"])
        with pytest.raises(InvalidInputError, match="one of the two"):
            read(node, linked_to=[1])
        for links in [], range(10_001):
            with pytest.raises(InvalidInputError, match=r"^linked_to: "):
                read(linked_to=links)


def test_similar_nodes_are_compared_by_their_polished_rows_unless_that_is_declined(stepped):
    tracker, _ = stepped
    for polish in True, False:
        rows = tracker.embedding(scale="sqrt", polish=polish).vectors
        cosines = cosine_similarity(rows[:1], rows[1:])[0]
        found = tracker.similar_nodes(tracker.nodes[0], polish=polish)
        np.testing.assert_allclose(found.similarities, np.sort(cosines)[::-1][:10], atol=1e-9)


@pytest.mark.parametrize("measure", ["subgraph", "subgraph_diagonal", "eigenvector"])
@pytest.mark.parametrize(
    "source",
    [
        karate(),
        nx.disjoint_union_all([nx.complete_graph(40), nx.star_graph(4), nx.empty_graph(3)]),
        weighted((0, 1, -3), (1, 2, 1), (2, 0, 1), (2, 3, -1)),
        nx.empty_graph(12),
    ],
)
def test_a_chosen_node_has_the_score_and_place_that_the_whole_list_gives_it(source, measure):
    tracker = Tracker(source)
    tracker.update(add_nodes=["gone"])
    tracker.update(remove_nodes=["gone"])
    whole = tracker.central_nodes(1000, measure=measure)
    assert whole.ranks.tolist() == list(range(1, len(source) + 1))
    for places in [len(source) - 1], [2, 0, 2], np.random.default_rng(0).permutation(len(source)):
        found = tracker.central_nodes(1, measure=measure, nodes=[whole.nodes[p] for p in places])
        for field in "nodes", "ranks", "scores", "log_scores":
            expected = np.asarray(getattr(whole, field))[places]
            np.testing.assert_array_equal(getattr(found, field), expected)
