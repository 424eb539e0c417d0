"""Directed graphs, against dense SVD at every version."""

import networkx as nx
import numpy as np
import pytest

from eigenstream.errors import InvalidInputError
from eigenstream.graph.parse import parse_batch
from eigenstream.spectral import policy
from eigenstream.spectral.linalg.bidiagonal import deflated_triples
from eigenstream.spectral.linalg.lanczos import Until
from eigenstream.spectral.linalg.ritz import Order
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.tracked_graph import TrackedGraph
from tests.spectral.test_contract import NODES, random_batch
from tests.support.directed import OPERATORS, Directed, follower_edges
from tests.support.spectra import power_law_edges, random_edges

HARD_CASES = {
    "one edge": [["a", "b", 3]],
    "two weights": [["a", "b", 2], ["b", "a", 5]],
    "self-loop": [["a", "a", 2]],
    "small cycle": [[n, (n + 1) % 7] for n in range(7)],
    "cycle": [[n, (n + 1) % 520] for n in range(520)],
    "star in": [[n, "hub"] for n in range(1100)],
    "star out": [["hub", n] for n in range(1100)],
    "both stars": [[n, "hub"] for n in range(520)] + [["hub", n] for n in range(520)],
    "acyclic": [sorted(edge) for edge in power_law_edges(300)],
    "few targets": [[n, f"item {n * n % 5}", 1 + n % 3] for n in range(1100)],
    "rank two": [[f"u{n}", f"i{n % 2}.{item}"] for n in range(1000) for item in range(9)],
}
SHAPES = {
    "followers": lambda: follower_edges(NODES),
    "uniform": lambda: list(nx.gnm_random_graph(NODES, 4 * NODES, seed=0, directed=True).edges),
    "caves": lambda: list(nx.connected_caveman_graph(NODES // 10, 10).edges),
}


@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases_match_dense_svd_and_survive_changes(case):
    edges = HARD_CASES[case]
    graph = Directed(edges, k=6, operators=OPERATORS)
    graph.check()
    first, last = edges[0][:2], edges[-1][:2]
    for change in (
        {"increment_edges": [first]},
        {"add_edges": [[last[1], "new"], ["other", first[1]]]},
        {"remove_edges": [last]},
        {"remove_nodes": [first[1]]},
    ):
        graph.apply(**change)
        graph.check()


def test_a_symmetric_graph_has_the_magnitudes_of_its_eigenvalues():
    edges = power_law_edges(300)
    graph = Directed(edges + [edge[::-1] for edge in edges], k=12)
    sizes = -np.sort(-abs(np.linalg.eigvalsh(nx.to_numpy_array(nx.Graph(edges)))))
    np.testing.assert_allclose(graph.values(), sizes[:12], rtol=1e-8)


@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ("followers", {}),
        ("uniform", {"method": "grest-2", "regularization": 0.0}),
        ("caves", {"method": "grest-3", "regularization": 2.0}),
        ("followers", {"rsvd_rank": 2, "rsvd_oversampling": 1, "tolerance": 0.2}),
        ("followers", {"tolerance": None}),
    ],
    ids=str,
)
@pytest.mark.parametrize("name", OPERATORS)
def test_every_version_meets_the_contract(name, shape, options):
    random = np.random.default_rng(5)
    graph = Directed(SHAPES[shape](), k=6, operators=[name], **options)
    stepped = 0
    for size in [1, 2, 2, 24] * 3:
        stepped += not graph.apply(**random_batch(graph, random, size)).refined
        graph.check()
    assert stepped, "no version came from a step alone"


@pytest.mark.parametrize("tolerance", [1e-3, 1e-8])
def test_tight_tolerances_hold(tolerance):
    random = np.random.default_rng(6)
    graph = Directed(follower_edges(NODES), k=6, operators=OPERATORS, tolerance=tolerance)
    for size in 1, 24, 2:
        graph.apply(**random_batch(graph, random, size))
        graph.check()


@pytest.mark.parametrize("name", OPERATORS)
def test_large_steps_in_single_precision_stay_orthonormal_and_honest(name, monkeypatch):
    monkeypatch.setattr(policy, "STEP_EVERY", 1)
    random = np.random.default_rng(10)
    graph = Directed(follower_edges(700, each=16), k=8, operators=[name], tolerance=0.9)
    for step in range(2):
        edges = [[*edge, 0.05] for edge in random_edges(random, 700, 400)]
        edges += [[f"{step}.{n}", int(old)] for n in range(9) for old in random.choice(700, 5)]
        assert not graph.apply(add_edges=edges, remove_nodes=[f"{step - 1}.0"]).refined
        graph.check()


def test_a_two_sided_block_that_grows_unseen_is_found():
    graph = Directed([*follower_edges(1400), ["fan 0", 1, 1e-6]], k=4)
    reasons, size = set(), int(graph.values()[-1] * 1.3)
    for fan in range(size):
        edges = [[f"fan {fan}", f"idol {idol}"] for idol in range(size)]
        reasons.add(graph.apply(add_edges=edges).reason)
    graph.check()
    assert "missing_pair" in reasons
    assert np.isclose(graph.values(), size, rtol=0.01).any()


def test_a_node_takes_room_only_on_a_side_where_it_has_edges():
    graph = Directed([["a", "b"], ["b", "c"]])
    graph.apply(add_nodes=["lone"], add_edges=[["x", "y", 0]], increment_edges=[["c", "a", 0]])
    assert (graph.tracked.graph.node_count, graph.tracked.graph.row_count) == (6, 4)
    graph.apply(remove_edges=[["b", "a"], ["a", "b"]], remove_nodes=["lone", "nobody"])
    graph.check()
    for turn in range(20):
        graph.apply(add_edges=[[turn, "c"]], remove_nodes=[turn - 1])
    assert graph.tracked.graph.slot_count <= 8
    graph.apply(remove_nodes=["c"])
    graph.check()


def test_a_view_keeps_its_sides_while_slots_change_hands():
    graph = Directed([["a", "b"], ["c", "d"]])
    view = graph.tracked.view().graph
    graph.apply(remove_nodes=["a", "b"])
    graph.apply(add_edges=[["d", "e"], ["e", "c"]])
    for side, ids in ("source", ["a", "c"]), ("target", ["b", "d"]):
        assert view.side(side).ids(view.side(side).live_slots()) == ids
    assert view.side("source").slots(["b"]).tolist() == [-1]
    assert view.members.names == ["a", "b", "c", "d"]


def exported(tracked):
    state = tracked.export()
    return {name: array.tobytes() for name, array in (state.graph | state.spectra).items()}


def test_a_restored_graph_and_one_that_rolled_back_continue_bit_for_bit():
    random = np.random.default_rng(7)
    graph = Directed(follower_edges(NODES), k=6, operators=OPERATORS)
    for size in [1, 2, 24] * 2:
        copy = TrackedGraph.restore(graph.tracked.export(), validate=True)
        assert exported(copy) == exported(graph.tracked)
        transaction = copy.begin()
        transaction.add(parse_batch(random_batch(graph, random, 9)))
        transaction.solve()
        transaction.rollback()
        batch = random_batch(graph, random, size)
        graph.apply(**batch)
        copy.apply(parse_batch(batch))
        assert exported(copy) == exported(graph.tracked)


def test_a_refused_batch_leaves_no_member_behind():
    graph = Directed([["a", "b"]], operators=OPERATORS)
    before = exported(graph.tracked)
    with pytest.raises(InvalidInputError, match="negative weight"):
        graph.tracked.apply(parse_batch({"remove_nodes": ["a"], "add_edges": [["x", "y", -1]]}))
    graph.apply(add_nodes=["a"])
    assert exported(graph.tracked) == before


def test_a_snapshot_with_the_wrong_direction_or_sides_is_refused():
    state = Directed([["a", "b"], ["b", "c"]]).tracked.export()
    state.graph["names"] = np.frombuffer(b"SaTbSbTc", np.uint8)
    with pytest.raises(InvalidInputError, match="sides do not match"):
        TrackedGraph.restore(state, validate=True)
    state.graph["signs"] = np.array([1, -1, 1, -1], np.int8)
    with pytest.raises(InvalidInputError, match="stays on one side"):
        TrackedGraph.restore(state, validate=True)
    state.meta["settings"]["directed"] = False
    with pytest.raises(InvalidInputError, match="`directed` is not the graph's"):
        TrackedGraph.restore(state, validate=True)


def test_direction_is_fixed_and_has_no_laplacian():
    with pytest.raises(InvalidInputError, match="fixed when it was created"):
        Directed([["a", "b"]]).configure(directed=False)
    with pytest.raises(InvalidInputError, match=r"^operators: a directed graph has no laplacian"):
        GraphSettings(directed=True).changed(operators=["laplacian"])


@pytest.mark.parametrize("nodes", [300, 800])
def test_the_search_finds_the_first_triple_that_is_not_tracked(nodes):
    graph = Directed(follower_edges(nodes), k=4)
    whole, signs = graph.tracked.graph.matrix().toarray(), graph.tracked.graph.signs
    values, vectors = np.linalg.eigh(whole)
    known = np.ascontiguousarray(vectors[:, -3:], np.float32)
    deflated = deflated_triples(graph.tracked.graph.rows(), np.zeros(0), signs, known, values[-3:])
    start = np.random.default_rng(0).standard_normal(len(signs))
    strength, vector = deflated.extreme(start, Until(values[-3], 1.0, 90, 90), Order.LARGEST)
    found = vector()
    assert strength == pytest.approx(values[-4], rel=1e-5)
    assert abs(found @ vectors[:, -4]) / np.linalg.norm(found) > 0.999
