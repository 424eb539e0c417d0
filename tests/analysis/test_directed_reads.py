"""Reads of a directed graph by side, against dense SVD, `expm` and NetworkX."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm, orthogonal_procrustes
from scipy.sparse import csr_array

from eigenstream import Tracker
from eigenstream.analysis.pins.arrays import from_arrays, to_arrays
from eigenstream.errors import InvalidInputError, NotFoundError
from tests.support.directed import OPERATORS, dense_adjacency, follower_edges

SIDES = ("source", "target")
EDGES = [[str(a), str(b)] for a, b in follower_edges(200)]
EDGES += [["fan", "0"], ["1", "0"], ["2", "0"], ["0", "idol"]]


@pytest.fixture
def tracker():
    tracker = Tracker(EDGES, directed=True, k=8, operators=OPERATORS)
    tracker.update(add_nodes=["lone"])
    return tracker


def test_a_listing_leaves_out_the_nodes_with_no_edge_on_its_side(tracker):
    for side, ends in zip(SIDES, zip(*EDGES, strict=True), strict=True):
        assert set(tracker.embedding(side=side).nodes) == set(ends)
        assert set(tracker.central_nodes(999, side=side).nodes) == set(ends)
        clusters = tracker.clusters(3, side=side)
        assert set(clusters.nodes) == set(ends)
        assert clusters.sizes.tolist() == np.bincount(clusters.labels, minlength=3).tolist()
    assert set(tracker.nodes) == {"lone", *np.ravel(EDGES)}


@pytest.mark.parametrize("polish", [False, True])
def test_by_name_such_nodes_have_zero_rows(tracker, polish):
    names = ["fan", "idol", "lone"]
    for side, linked in ("source", [True, False, False]), ("target", [False, True, False]):
        rows = tracker.embedding(names, side=side, polish=polish).vectors
        assert rows.any(axis=1).tolist() == linked
        assert (tracker.clusters(3, nodes=names, side=side).labels >= 0).tolist() == linked
    assert tracker.similar_nodes("idol", side="source").nodes == []
    with pytest.raises(NotFoundError, match="'nobody'"):
        tracker.embedding(["fan", "nobody"])


def test_hubs_and_authorities_are_those_of_networkx(tracker):
    for side, truth in zip(SIDES, nx.hits(nx.DiGraph(EDGES)), strict=True):
        found = tracker.central_nodes(999, measure="eigenvector", side=side)
        expected = np.array([truth[node] for node in found.nodes])
        np.testing.assert_allclose(found.scores, expected / expected.max(), atol=1e-7)
    assert tracker.central_nodes(999, measure="eigenvector").nodes == found.nodes


@pytest.mark.parametrize("measure", ["subgraph", "subgraph_diagonal"])
@pytest.mark.parametrize("beta", [1e-3, 1.0])
def test_subgraph_measures_are_those_of_the_two_sided_matrix(measure, beta):
    graph = nx.gnp_random_graph(30, 0.08, seed=1, directed=True)
    tracker, matrix = Tracker(graph, directed=True), nx.to_numpy_array(graph)
    whole = expm(beta * np.block([[0 * matrix, matrix], [matrix.T, 0 * matrix]]))
    values = whole.sum(axis=1) if measure == "subgraph" else whole.diagonal()
    for side, truth in zip(SIDES, np.split(values, 2), strict=True):
        found = tracker.central_nodes(measure=measure, beta=beta, side=side, nodes=range(30))
        np.testing.assert_allclose(found.log_scores, np.log(truth), atol=1e-9)
        np.testing.assert_allclose(found.scores, truth / truth.max())
        assert found.ranks.max() == len(tracker.embedding(side=side).nodes) + 1


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("side", SIDES)
def test_polish_and_linked_to_give_back_an_exact_row(tracker, operator, side):
    graph = nx.DiGraph(EDGES)
    neighbours = list(graph.successors("0") if side == "source" else graph.predecessors("0"))
    row = tracker.embedding(["0"], operator=operator, side=side).vectors
    for asked in {"nodes": ["0"], "polish": True}, {"linked_to": neighbours}:
        found = tracker.embedding(operator=operator, side=side, **asked).vectors
        np.testing.assert_allclose(found, row, atol=1e-8)
    assert tracker.similar_nodes(linked_to=neighbours, operator=operator, side=side).nodes[0] == "0"


@pytest.mark.parametrize("side", SIDES)
def test_similar_nodes_are_the_nearest_on_their_side(tracker, side):
    nodes = [tracker.embedding(side=one).nodes for one in SIDES]
    left, values, right = np.linalg.svd(dense_adjacency(nx.DiGraph(EDGES), *nodes))
    rows = (left if side == "source" else right.T)[:, :8] * np.sqrt(values[:8])
    nodes = nodes[SIDES.index(side)]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True).clip(min=1e-9)
    cosines = dict(zip(nodes, rows @ rows[nodes.index("0")], strict=True))
    found = tracker.similar_nodes("0", 5, side=side)
    np.testing.assert_allclose(found.similarities, [cosines[n] for n in found.nodes], atol=1e-7)
    np.testing.assert_allclose(found.similarities, sorted(cosines.values())[-2:-7:-1], atol=1e-7)


@pytest.mark.parametrize("count", [4, None])
def test_users_share_their_label_with_the_items_that_they_pick(count):
    random = np.random.default_rng(0)
    users = np.arange(400).repeat(10)
    groups = np.where(random.random(len(users)) < 0.9, users, random.integers(4, size=len(users)))
    items = groups % 4 + 4 * random.integers(30, size=len(users))
    tracker = Tracker(
        [[f"u{a}", f"i{b}"] for a, b in zip(users, items, strict=True)], directed=True, k=8
    )
    tracker.clusters(count)
    tracker.update(add_edges=[["u400", f"i{item}"] for item in (0, 4, 8)])
    pairs = set()
    for side in SIDES:
        found = tracker.clusters(count, side=side)
        pairs |= {
            (int(n[1:]) % 4, label) for n, label in zip(found.nodes, found.labels, strict=True)
        }
    assert len(pairs) == len({label for _, label in pairs}) == 4


@pytest.mark.parametrize("edges", [[], [["a", "b"]], [["a", n] for n in range(9)]], ids=len)
def test_every_read_answers_when_there_is_one_triple_or_none(edges):
    tracker = Tracker(edges, directed=True)
    tracker.update(add_nodes=["a", "z"])
    tracker.pin("start")
    for side in SIDES:
        assert tracker.embedding(["z"], side=side, align="start").vectors.shape == (1, bool(edges))
        assert not tracker.embedding(linked_to=["z"], side=side).vectors.any()
        assert tracker.clusters(3, nodes=["z"], side=side).labels.tolist() == [-1]
        assert tracker.clusters(side=side).nodes == tracker.embedding(side=side).nodes
        assert tracker.central_nodes(nodes=["z"], side=side).log_scores.tolist() == [0]
        assert tracker.similar_nodes("z", side=side).nodes == []
        assert len(tracker.movers("start", side=side).nodes) == len(
            tracker.clusters(side=side).nodes
        )


@pytest.mark.parametrize("operator", OPERATORS)
@pytest.mark.parametrize("side", SIDES)
def test_each_side_is_pinned_and_aligned_with_its_own_vectors(tracker, operator, side):
    asked = {"operator": operator, "side": side}
    tracker.update(add_edges=[["3", "4"]])
    then = tracker.embedding(**asked)
    assert tracker.pin("start").node_count == tracker.node_count
    for step in range(3):
        tracker.update(add_edges=[[f"new {step}", "7"], ["7", str(step)]], remove_nodes=[9 + step])
        now, aligned = tracker.embedding(**asked), tracker.embedding(align="start", **asked)
        shared = [node for node in now.nodes if node in then.nodes]
        ours, theirs = (e.vectors[list(map(e.nodes.index, shared))] for e in (now, then))
        turn, _ = orthogonal_procrustes(ours, theirs)
        np.testing.assert_allclose(aligned.vectors, now.vectors @ turn, atol=1e-5)
    moved = tracker.movers("start", 1, measure="euclidean", **asked)
    assert moved.nodes == [shared[np.linalg.norm(ours @ turn - theirs, axis=1).argmax()]]
    pinned = tracker.embedding(at="start", **asked)
    assert pinned.nodes == then.nodes
    np.testing.assert_allclose(pinned.vectors, then.vectors, atol=1e-6)
    assert tracker.embedding(["fan", "idol", "lone"], at="start", **asked).vectors.any(1).sum() == 1


def test_a_stored_pin_keeps_its_sides(tracker):
    tracker.pin("start")
    pin = tracker._pins["start"].pin
    arrays = to_arrays(pin)
    assert from_arrays("start", arrays).rows_on("target") == pin.rows_on("target")
    arrays["nodes"] = np.frombuffer(arrays["nodes"].tobytes().replace(b'"Sfan', b'"?fan'), np.uint8)
    assert from_arrays("start", arrays) is None


def test_an_undirected_graph_gives_one_answer_for_both_sides():
    tracker = Tracker(EDGES, k=4)
    source, target = (tracker.embedding(side=side) for side in SIDES)
    assert (source.nodes, source.vectors.tolist()) == (target.nodes, target.vectors.tolist())
    assert tracker.central_nodes(side="source").nodes == tracker.central_nodes().nodes


def test_a_matrix_function_is_refused(tracker):
    with pytest.raises(InvalidInputError, match="needs an undirected graph"):
        tracker.matrix_function(np.exp, np.ones(tracker.node_count))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("as_matrix", [False, True])
@pytest.mark.parametrize("kind", [nx.DiGraph, nx.Graph])
def test_graphs_and_matrices_keep_their_direction(kind, as_matrix):
    graph = kind()
    graph.add_weighted_edges_from([(0, 1, 2), (1, 0, 5), (1, 2, 1), (2, 2, 3)])
    edges = nx.to_scipy_sparse_array(graph) if as_matrix else graph
    tracker, matrix = Tracker(directed=True), nx.to_numpy_array(graph)
    assert tracker.update(increment_edges=edges).edge_count == np.count_nonzero(matrix)
    for _ in range(2):
        left, right = (tracker.embedding(range(3), side=side, scale="sqrt") for side in SIDES)
        np.testing.assert_allclose(left.vectors @ right.vectors.T, matrix, atol=1e-9)
        tracker.update(add_edges=edges)
    assert tracker.update(remove_edges=edges).edge_count == 0


def test_a_rectangular_matrix_has_its_rows_and_columns_named_apart():
    matrix = np.array([[1.0, 0, 2], [0, 0, 3]])
    tracker = Tracker(csr_array(matrix), directed=True)
    assert tracker.nodes == ["left:0", "left:1", "right:0", "right:1", "right:2"]
    np.testing.assert_allclose(tracker.embedding().eigenvalues, np.linalg.svd(matrix)[1])
    with pytest.raises(InvalidInputError, match="directed=True"):
        Tracker(csr_array(matrix))
