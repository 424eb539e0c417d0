import networkx as nx
import numpy as np
import pytest

from eigenstream.analysis.embedding import embed
from eigenstream.errors import InvalidInputError
from eigenstream.reads.base import Sources
from eigenstream.reads.embedding import EmbeddingQuery
from tests.analysis.graphs import karate, track


def test_each_scale_factors_its_power_of_the_matrix():
    graph, matrix = track(karate()), nx.to_numpy_array(karate())
    slots = graph.graph.nodes.live_slots()
    values, unit = embed(graph, slots)
    root = embed(graph, slots, scale="sqrt")[1]
    full = embed(graph, slots, scale="full")[1]
    np.testing.assert_allclose(unit.T @ unit, np.eye(34), atol=1e-9)
    np.testing.assert_allclose(root * np.sign(values) @ root.T, matrix, atol=1e-9)
    np.testing.assert_allclose(full @ full.T, matrix @ matrix, atol=1e-9)


def test_slots_and_dims_choose_rows_and_columns():
    graph = track(karate())
    values, vectors = embed(graph, np.arange(34))
    some_values, some = embed(graph, np.array([7, 2, 7]), dims=3)
    np.testing.assert_array_equal(some_values, values[:3])
    np.testing.assert_allclose(some, vectors[[7, 2, 7], :3])
    assert embed(graph, np.arange(2), dims=64)[1].shape == (2, 34)
    assert embed(graph, np.arange(0))[1].shape == (0, 34)
    assert embed(track(nx.Graph()), np.arange(0))[1].shape == (0, 0)


@pytest.mark.parametrize("query", [{"scale": "log"}, {"dims": 65}, {"operator": "laplacian"}])
def test_a_bad_query_is_named(query):
    with pytest.raises(InvalidInputError, match=f"^{next(iter(query))}: "):
        EmbeddingQuery.of(**query).answer(Sources(track(karate())))
