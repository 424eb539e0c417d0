import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm
from sklearn.metrics.pairwise import cosine_similarity

from eigenstream.analysis.embedding import embed
from eigenstream.analysis.similarity import similar_nodes
from eigenstream.errors import NotFoundError
from tests.analysis.graphs import change, karate, track, two_triangles_and_a_lone_node

OPERATORS = ("adjacency", "normalized_laplacian", "laplacian")


@pytest.fixture(scope="module")
def large():
    graph = track(nx.barabasi_albert_graph(8000, 3, seed=0), k=32)
    return change(graph, add_edges=[[4000, 17], [4000, 3]])


@pytest.mark.parametrize("top", [1, 25, 5000])
@pytest.mark.parametrize("dims", [1, 5, None])
def test_the_nearest_are_those_of_a_full_comparison(large, dims, top):
    vectors = embed(large, np.arange(8000), dims=dims, scale="sqrt")[1]
    for node in range(0, 8000, 800):
        truth = cosine_similarity(vectors[[node]], vectors)[0]
        truth[node] = -np.inf

        found, cosines = zip(*similar_nodes(large, str(node), top=top, dims=dims), strict=True)

        np.testing.assert_allclose(cosines, np.sort(truth)[::-1][:top], atol=1e-9)
        np.testing.assert_allclose(cosines, truth[np.array(found, int)], atol=1e-9)


def test_the_only_node_has_no_nearest():
    assert similar_nodes(track(nx.Graph([("a", "a")])), "a") == []


def test_for_a_laplacian_it_is_the_cosine_of_a_heat_kernel():
    source = karate()
    laplacian = nx.laplacian_matrix(source).toarray()
    kernel = expm(-3 * laplacian / np.linalg.eigvalsh(laplacian)[-1])
    cosines = kernel[0] / np.sqrt(kernel[0, 0] * kernel.diagonal())
    truth = dict(list(zip(map(str, source), cosines, strict=True))[1:])
    found = similar_nodes(track(source, operators=OPERATORS), "0", top=99, operator="laplacian")
    assert dict(found) == pytest.approx(truth, abs=1e-9)


@pytest.mark.parametrize("weight", [1e-100, 1, 1e100])
def test_nodes_with_the_same_neighbours_are_the_most_alike(weight):
    found = similar_nodes(track(karate(weight)), "14", top=4)
    assert found == [("15", 1), ("18", 1), ("20", 1), ("22", 1)]


@pytest.mark.parametrize("operator", OPERATORS)
def test_the_nearest_share_the_community(operator):
    graph = track(nx.planted_partition_graph(4, 150, 0.2, 0.01, seed=0), operators=OPERATORS)
    for node in range(0, 600, 50):
        found = similar_nodes(graph, str(node), operator=operator)
        assert sum(int(row.node) // 150 == node // 150 for row in found) >= 9


@pytest.mark.parametrize("operator", OPERATORS)
def test_a_node_with_no_edges_is_like_no_other(operator):
    graph = track(two_triangles_and_a_lone_node(), operators=OPERATORS)
    assert similar_nodes(graph, "6", operator=operator) == []
    found = similar_nodes(graph, "0", operator=operator)
    assert [row.node for row in found] == list("123456")
    assert [row.similarity for row in found[2:]] == [0, 0, 0, 0]


def test_a_node_that_no_vector_reaches_is_like_no_other():
    parts = [nx.barabasi_albert_graph(2000, 3, seed=0), *[nx.path_graph(4)] * 20]
    graph = track(nx.disjoint_union_all(parts), k=8, operators=OPERATORS[:2])
    for operator in OPERATORS[:2]:
        assert len(similar_nodes(graph, "1999", operator=operator)) == 10
        assert not any(similar_nodes(graph, str(n), operator=operator) for n in range(2000, 2080))


def test_a_removed_node_is_neither_found_nor_listed():
    graph = change(track(karate()), remove_nodes=[15])
    listed = {row.node for row in similar_nodes(graph, "14", top=99)}
    assert listed == {str(node) for node in range(34)} - {"14", "15"}
    with pytest.raises(NotFoundError, match="15"):
        similar_nodes(graph, "15")
