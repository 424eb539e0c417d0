"""Eigenvector centrality and HITS where the leading value is repeated, against dense truth."""

import networkx as nx
import numpy as np
import pytest

from eigenstream import Tracker


def copies(part, count, *others):
    return nx.disjoint_union_all([part] * count + list(others))


def with_weights(graph, *weights):
    for (a, b), weight in zip(graph.edges, weights, strict=True):
        graph[a][b]["weight"] = weight
    return graph


ARROW, FAN = nx.DiGraph([(0, 1)]), nx.DiGraph([(0, 1), (0, 2)])
FOLLOWERS = nx.gnm_random_graph(30, 90, seed=0, directed=True)
REPEATED = {
    "three arrows": (copies(ARROW, 3), 2),
    "65 arrows": (copies(ARROW, 65), 64),
    "directed cycle": (nx.cycle_graph(100, nx.DiGraph), 64),
    "long directed cycle": (nx.cycle_graph(520, nx.DiGraph), 4),
    "fans in and out": (copies(FAN, 3, FAN.reverse(), ARROW), 1),
    "followers": (copies(FOLLOWERS, 5, FAN), 3),
    "65 pairs": (copies(nx.path_graph(2), 65), 64),
    "stars, at one pair": (copies(nx.star_graph(4), 2, nx.complete_graph(3)), 1),
    "stars, at two": (copies(nx.star_graph(4), 3, nx.path_graph(3), nx.empty_graph(1)), 2),
    "clubs": (copies(nx.karate_club_graph(), 6, nx.path_graph(9)), 4),
    "signed": (copies(with_weights(nx.path_graph(4), 3, -1, 1), 5), 2),
    "heavy": (copies(with_weights(nx.DiGraph(FAN), 5e99, 1e100), 4), 2),
    "ring": (nx.cycle_graph(1050), 4),
}


def nearest_to_ones(graph, side):
    matrix = nx.to_numpy_array(graph)
    matrix /= abs(matrix).max()
    if graph.is_directed():
        matrix = matrix @ matrix.T if side == "source" else matrix.T @ matrix
    values, vectors = np.linalg.eigh(matrix)
    space = vectors[:, values > values[-1] - 1e-9]
    vector = space @ space.sum(axis=0)
    return dict(zip(map(str, graph), vector / vector.max(), strict=True))


def check(tracker, graph):
    for side in ("source", "target")[: 1 + graph.is_directed()]:
        found = tracker.central_nodes(9999, measure="eigenvector", side=side)
        truth = nearest_to_ones(graph, side)
        np.testing.assert_allclose(found.scores, [truth[node] for node in found.nodes], atol=1e-7)
        assert all(abs(truth[node]) > 1e-12 for node in np.array(found.nodes)[found.scores != 0])


@pytest.mark.parametrize("case", REPEATED)
def test_equal_nodes_score_alike_however_few_pairs_are_served(case):
    graph, k = REPEATED[case]
    check(Tracker(graph, k=k, directed=graph.is_directed()), graph)


def test_equal_components_score_alike_when_steps_have_left_them_different_errors():
    part = nx.powerlaw_cluster_graph(300, 4, 0.3, seed=0)
    graph, edges = copies(part, 2), [(node, node + 150) for node in range(8)]
    tracker = Tracker(graph, k=6)
    shifted = [(a + 300, b + 300) for a, b in edges]
    for batch in [edges, *([edge] for edge in shifted)]:
        tracker.update(add_edges=batch)
        graph.add_edges_from(batch)
    first, second = tracker.embedding().eigenvalues[:2]
    assert first - second > 1e-6 * first
    check(tracker, graph)


def test_a_repeated_signed_eigenspace_with_no_part_of_all_ones_still_gives_one_of_its_vectors():
    graph = copies(with_weights(nx.path_graph(2), -1), 3)
    found = Tracker(graph, k=2).central_nodes(measure="eigenvector", nodes=range(6))
    np.testing.assert_allclose(nx.to_numpy_array(graph) @ found.scores, found.scores, atol=1e-9)
    assert found.scores.max() == 1
