"""Aligned vectors, drift and movers, against SciPy's Procrustes on whole embeddings."""

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import orthogonal_procrustes, subspace_angles

from eigenstream import Tracker
from eigenstream.analysis.pins.alignment import Aligner, polar_factor
from eigenstream.analysis.pins.arrays import from_arrays, to_arrays
from eigenstream.analysis.pins.overlap import Overlap
from eigenstream.errors import ConflictError, InvalidInputError, NotFoundError
from eigenstream.reads.pins import MAX_PINS
from tests.analysis.graphs import change, karate, track

OPERATORS = ("adjacency", "normalized_laplacian", "laplacian")
# Enough for local steps, and not a dense solve.
NODES = 700


def network():
    return nx.powerlaw_cluster_graph(NODES, 4, 0.3, seed=0)


def on_nodes(nodes, embedding):
    """Its rows for these nodes, with zeros for those that it lacks."""
    rows = dict(zip(embedding.nodes, embedding.vectors, strict=True))
    return np.array([rows.get(node, np.zeros(embedding.vectors.shape[1])) for node in nodes])


def check_aligned(tracker, then, **query):
    now, aligned = tracker.embedding(**query), tracker.embedding(align="p", **query)
    turn, _ = orthogonal_procrustes(now.vectors, on_nodes(now.nodes, then))
    assert aligned.nodes == now.nodes
    np.testing.assert_allclose(aligned.vectors, now.vectors @ turn, atol=1e-5)


@pytest.fixture
def passes(monkeypatch):
    """Grows by one with each pass over the graph that an overlap takes."""
    taken, afresh = [], Overlap._afresh
    monkeypatch.setattr(Overlap, "_afresh", lambda *args: taken.append(1) or afresh(*args))
    return taken


@pytest.mark.parametrize("tolerance", [0.3, None])
@pytest.mark.parametrize("operator", OPERATORS)
def test_alignment_holds_while_nodes_leave_return_and_take_over_slots(operator, tolerance, passes):
    tracker = Tracker(network(), k=6, operators=[operator], tolerance=tolerance)
    # Scaled, the Laplacian's first column is zero, and no one map is the best.
    scale = "none" if operator == "laplacian" else "sqrt"
    queries = [{"operator": operator}, {"operator": operator, "dims": 4, "scale": scale}]
    pinned = [tracker.embedding(**query) for query in queries]
    tracker.pin("p")
    rng = np.random.default_rng(0)
    for step in range(12):
        for _ in range(1 + step % 3):
            gone, back = 600 + rng.integers(6, size=2)
            ends = [back, f"new-{rng.integers(6)}", rng.integers(600)]
            edges = [(end, rng.integers(600)) for end in ends for _ in range(3)]
            tracker.update(remove_nodes=[gone, f"new-{rng.integers(6)}"], add_edges=edges)
        for query, then in zip(queries, pinned, strict=True):
            check_aligned(tracker, then, **query)
    # The paper's own step on a Laplacian may write every row.
    assert len(passes) < 12 or tolerance is None


def test_small_steps_take_no_pass_even_if_they_are_read_out_of_order(passes):
    graph = track(network(), k=6, tolerance=0.5)
    aligner = Aligner.pinning(graph.tracked.view(), "p")
    views = [change(graph, add_edges=[[n, n + 300]]).tracked.view() for n in range(100, 104)]
    found = [aligner.align(view, "adjacency", None, "none") for view in reversed(views)]
    assert len(passes) == 1
    for view, alignment in zip(reversed(views), found, strict=True):
        fresh = Aligner(aligner.pin).align(view, "adjacency", None, "none")
        np.testing.assert_allclose(alignment.turn, fresh.turn, atol=1e-9)


def test_drift_is_the_mean_squared_sine_between_the_spans_whatever_the_scale():
    tracker = Tracker(network(), k=6)
    then = tracker.embedding()
    tracker.pin("p")
    assert tracker.embedding(align="p").drift == pytest.approx(0, abs=1e-6)
    assert tracker.embedding().drift is None
    clique = nx.relabel_nodes(nx.complete_graph(30), "new-{}".format)
    tracker.update(add_edges=[*clique.edges, (1, 2), (5, 600)], remove_nodes=[3])
    nodes = [*tracker.nodes, "3"]
    angles = subspace_angles(on_nodes(nodes, then), on_nodes(nodes, tracker.embedding()))
    for scale in ("none", "full"):
        drift = tracker.embedding([0], align="p", scale=scale).drift
        assert drift == pytest.approx(np.mean(np.sin(angles) ** 2), abs=1e-6)
    assert drift > 1 / 6


def test_a_graph_that_shares_no_node_with_the_pin_has_drifted_wholly():
    tracker = Tracker(karate(), k=4)
    tracker.pin("p")
    tracker.update(remove_nodes=range(34), add_edges=nx.path_graph("abcdef"))
    aligned = tracker.embedding(align="p")
    assert (aligned.drift, tracker.movers("p").nodes) == (1, [])
    np.testing.assert_allclose(aligned.vectors.T @ aligned.vectors, np.eye(4), atol=1e-9)
    tracker.update(remove_nodes=list("abcdef"))
    assert tracker.embedding(align="p").vectors.shape == (0, 4)


def test_rounding_error_does_not_place_the_directions_that_have_no_overlap():
    rng = np.random.default_rng(0)
    overlap = rng.normal(size=(5, 2)) @ rng.normal(size=(2, 6)) / 10
    one, other = (polar_factor(overlap + 1e-13 * rng.normal(size=(5, 6))) for _ in range(2))
    np.testing.assert_allclose(one, other, atol=1e-9)
    np.testing.assert_allclose(one @ one.T, np.eye(5), atol=1e-12)
    assert np.vdot(one, overlap) == pytest.approx(np.linalg.norm(overlap, "nuc"))


@pytest.mark.parametrize(("k", "drift"), [(9, 0), (4, 1 / 3)])
def test_aligned_vectors_keep_the_pins_columns_when_k_changes(k, drift):
    tracker = Tracker(karate(), k=6)
    then = tracker.embedding(scale="sqrt").vectors
    tracker.pin("p")
    tracker.configure(k=k)
    aligned = tracker.embedding(align="p", scale="sqrt")
    np.testing.assert_allclose(aligned.vectors, then * (np.arange(6) < k), atol=1e-6)
    assert aligned.drift == pytest.approx(drift, abs=1e-6)
    assert tracker.embedding(align="p", dims=5).vectors.shape == (34, 5)
    np.testing.assert_allclose(tracker.embedding(at="p", scale="sqrt").vectors, then, atol=1e-6)
    with pytest.raises(InvalidInputError, match="made with k = 6"):
        tracker.embedding(align="p", dims=7)


@pytest.mark.parametrize("tolerance", [0.05, None])
def test_a_tiny_graph_that_grows_and_shrinks_keeps_the_shape_of_each_pin(tolerance):
    rng = np.random.default_rng(0)
    tracker, widths = Tracker(k=5, operators=OPERATORS, tolerance=tolerance), {}
    for step in range(10):
        edges, gone = rng.integers(8, size=(rng.integers(4), 2)), rng.integers(8, size=step % 5)
        tracker.update(add_edges=edges, remove_nodes=gone, add_nodes=[step])
        stored = to_arrays(tracker._aligner(tracker.pin(f"p{step}").name).pin)
        assert from_arrays("p", stored).nodes == tracker.nodes
        for operator in OPERATORS:
            widths[f"p{step}", operator] = tracker.embedding(operator=operator).vectors.shape[1]
        for (name, operator), width in widths.items():
            aligned = tracker.embedding(operator=operator, align=name, scale="sqrt").vectors
            plain = tracker.embedding(operator=operator, scale="sqrt").vectors
            assert aligned.shape == (tracker.node_count, width)
            # The products between rows are today's, less those of the columns that do not fit.
            left_out = np.linalg.eigvalsh(plain @ plain.T - aligned @ aligned.T)
            assert left_out.min(initial=0) > -1e-8
            assert np.count_nonzero(left_out > 1e-8) <= max(plain.shape[1] - width, 0)
            assert np.isfinite(tracker.movers(name, operator=operator).distances).all()


@pytest.mark.parametrize("scale", ["none", "sqrt"])
@pytest.mark.parametrize(
    ("operator", "directed"),
    [*((one, False) for one in OPERATORS), *((one, True) for one in OPERATORS[:2])],
)
def test_a_separate_edge_moves_nothing_in_a_graph_with_fewer_nodes_than_k(
    operator, directed, scale
):
    edges = list(nx.karate_club_graph().edges)
    tracker = Tracker(edges, operators=[operator], directed=directed, regularization=1.0)
    tracker.pin("p")
    tracker.update(add_edges=[("x", "y")])
    for side in ("source", "target")[: 1 + directed]:
        query = {"operator": operator, "scale": scale, "side": side}
        moved = tracker.movers("p", **query)
        assert (moved.distances.max(), moved.drift) == (0, pytest.approx(0, abs=1e-6))
        then = tracker.embedding(at="p", **query)
        now = tracker.embedding(then.nodes, align="p", **query)
        # A directed graph's last columns have σ = 0, and are any vectors of the null space.
        rank = np.linalg.matrix_rank(nx.to_numpy_array(nx.DiGraph(edges))) if directed else 34
        np.testing.assert_allclose(now.vectors[:, :rank], then.vectors[:, :rank], atol=1e-6)


def test_in_a_graph_with_fewer_nodes_than_k_only_the_changed_component_has_movers():
    tracker = Tracker([*nx.karate_club_graph().edges, ("a", "b"), ("b", "c")])
    tracker.pin("p")
    tracker.update(add_edges=[("x", "y"), ("a", "b", 3)])
    moved = tracker.movers("p", scale="sqrt")
    assert set(np.array(moved.nodes)[moved.distances > 0]) == {"a", "b", "c"}


def test_a_pin_of_an_empty_graph_has_no_columns():
    tracker = Tracker()
    assert tracker.pin("p").node_count == 0
    assert tracker.embedding(at="p").nodes == tracker.movers("p").nodes == []
    tracker.update(add_edges=[(1, 2)])
    assert tracker.embedding(align="p").vectors.shape == (2, 0)


@pytest.mark.parametrize("operator", OPERATORS[:2])
def test_movers_are_the_nodes_of_both_versions_by_their_distance(operator):
    source = nx.planted_partition_graph(4, 50, 0.4, 0.01, seed=0)
    tracker = Tracker(source, k=4, operators=[operator])
    then = tracker.embedding(operator=operator)
    tracker.pin("p")
    moved = [*((0, node) for node in source[199]), ("new", 1)]
    tracker.update(remove_nodes=[0, 7], add_edges=moved)

    found = tracker.movers("p", 1000, operator=operator, measure="euclidean")

    assert (found.nodes[0], len(found.nodes), {"7", "new"} & set(found.nodes)) == ("0", 199, set())
    now = tracker.embedding(found.nodes, operator=operator, align="p")
    distances = np.linalg.norm(now.vectors - on_nodes(found.nodes, then), axis=1)
    np.testing.assert_allclose(found.distances, distances, atol=1e-6)
    assert (np.diff(found.distances) <= 0).all()
    assert found.drift == now.drift

    lengths = sum(np.linalg.norm(on_nodes(found.nodes, one), axis=1) for one in (now, then))
    relative = tracker.movers("p", 1000, operator=operator)
    assert relative.nodes[0] == "0"
    expected = np.sort(distances**3 / lengths**2)[::-1]
    np.testing.assert_allclose(relative.distances, expected, rtol=1e-3, atol=1e-9)


def test_polished_and_linked_rows_are_turned_by_the_same_map():
    tracker = Tracker(network(), k=6)
    tracker.pin("p")
    tracker.update(add_edges=[(node, node + 99) for node in range(20)])
    turn = tracker.embedding().vectors.T @ tracker.embedding(align="p").vectors
    for query in {"polish": True}, {"linked_to": [1, 2]}:
        expected = tracker.embedding(**query).vectors @ turn
        aligned = tracker.embedding(align="p", **query)
        np.testing.assert_allclose(aligned.vectors, expected, atol=1e-5)


def test_refusals_name_the_way_out_and_change_nothing():
    tracker = Tracker(karate(), k=2)
    for number in range(MAX_PINS):
        tracker.pin(f"p{number}")
    with pytest.raises(ConflictError, match="Choose another name"):
        tracker.pin("p0")
    with pytest.raises(ConflictError, match="Delete one"):
        tracker.pin("more")
    with pytest.raises(InvalidInputError, match="not a pin's name"):
        tracker.pin("a\n")
    with pytest.raises(InvalidInputError, match="make a new pin"):
        tracker.movers("p0", operator="laplacian")
    tracker.delete_pin("p0")
    with pytest.raises(NotFoundError, match="no pin 'p0'"):
        tracker.embedding(align="p0")
    assert (len(tracker.pins()), tracker.settings["operators"]) == (MAX_PINS - 1, ["adjacency"])
