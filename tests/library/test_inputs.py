"""Python's graph types, as the client and the tracker both take them."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

from eigenstream.errors import InputWarning, InvalidInputError
from eigenstream.graph.parse import parse_batch
from eigenstream.inputs import Draft

TRIPLES = [(0, 1, 2.5), (1, 2, 1.0)]
MATRIX = np.array([[0, 2.5, 0], [2.5, 0, 1], [0, 1, 0]])
GRAPH = nx.Graph([(0, 1, {"weight": 2.5}), (1, 2)])

FORMS = {
    "triples": TRIPLES,
    "mixed": [{"source": 0, "target": "1", "weight": 2.5}, (np.int32(1), np.uint8(2))],
    "array": np.array(TRIPLES),
    "records": np.array(TRIPLES, [("a", int), ("b", int), ("w", float)]),
    "frame": pd.DataFrame(TRIPLES, columns=["a", "b", "weight"]),
    "reordered frame": pd.DataFrame(
        {"time": [5, 6], "Weight": [2.5, 1], "Target": [1, 2], "Source": ["0", "1"]}
    ),
    "networkx": GRAPH,
    "directed networkx": nx.DiGraph(list(GRAPH.edges(data=True))).edges(data=True),
    "edge view": GRAPH.edges(data=True),
    "csr": scipy.sparse.csr_array(MATRIX),
    "triangle": scipy.sparse.coo_matrix(np.tril(MATRIX)),
    "dok": scipy.sparse.dok_array(MATRIX),
}


def summed(edges, **options):
    """The weights that these edges add to an empty graph, and the nodes."""
    batch = parse_batch(Draft(increment_edges=edges, **options).body())
    weights = {}
    for edge, weight in zip(batch.increment_edges, batch.increment_weights, strict=True):
        pair = tuple(sorted(batch.names[end] for end in edge))
        weights[pair] = weights.get(pair, 0) + weight
    return weights, set(batch.names)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_each_edge_once(form):
    assert summed(FORMS[form]) == ({("0", "1"): 2.5, ("1", "2"): 1}, {"0", "1", "2"})
    assert summed(FORMS[form], weight=None)[0] == {("0", "1"): 1, ("1", "2"): 1}


def test_generators_and_edge_views_are_pairs():
    assert summed(iter([("a", "b")]))[0] == summed(nx.Graph([("a", "b")]).edges)[0]


def test_nodes_with_no_edges_come_along():
    assert summed(nx.empty_graph(["a", "b"])) == ({}, {"a", "b"})
    assert summed(scipy.sparse.csr_array((2, 2))) == ({}, {"0", "1"})


def test_other_networkx_nodes_are_named_by_str():
    assert list(summed(nx.grid_2d_graph(1, 2))[0]) == [("(0, 0)", "(0, 1)")]


def test_large_integer_ids_in_a_weighted_frame_stay_apart():
    frame = pd.DataFrame({"from": [2**53], "to": [2**53 + 1], "weight": [0.5]})
    assert summed(frame)[0] == {("9007199254740992", "9007199254740993"): 0.5}


def test_another_column_is_weights_only_if_it_is_named():
    frame = pd.DataFrame([("a", "b", 1254192988)])
    with pytest.warns(InputWarning, match="weight='2'"):
        assert summed(frame)[0] == {("a", "b"): 1}
    assert summed(frame, weight="2")[0] == {("a", "b"): 1254192988}


def test_a_matrix_is_left_as_it_was():
    matrix = scipy.sparse.csr_array(([1.0, 2.0], [1, 1], [0, 2, 2]), shape=(2, 2))
    assert summed(matrix)[0] == {("0", "1"): 3}
    assert matrix.data.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"add_edges": "edges.csv"}, "use import_file"),
        ({"add_edges": {"a": ["b"]}}, "a dict holds no edges"),
        ({"add_edges": ["ab"]}, r"add_edges\[0\]"),
        ({"add_edges": np.eye(5)}, "csr_array"),
        ({"add_edges": np.array([[2.0**53, 1]])}, "not a node id"),
        ({"add_edges": scipy.sparse.csr_array((2, 3))}, "square"),
        ({"add_edges": nx.Graph([(1, "1")])}, "share one id"),
        ({"add_edges": GRAPH, "weight": "km"}, "no edge has"),
        ({"add_edges": FORMS["frame"], "weight": "km"}, "none of the columns"),
        ({"add_edges": pd.DataFrame({"a": [1, None], "b": [2, 3]})}, r"add_edges\[1\]"),
        ({"add_edges": pd.DataFrame({"a": [1], "weight": [2]})}, "two ends"),
        ({"remove_nodes": "ann"}, "Put it in a list"),
    ],
)
def test_what_is_not_a_graph_is_refused(arguments, message):
    with pytest.raises(InvalidInputError, match=message):
        parse_batch(Draft(**arguments).body())
