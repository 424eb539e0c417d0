"""Leading pairs that appear where the tracked vectors are zero."""

from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from scipy.sparse.linalg import eigsh

from eigenstream.spectral.guard import schedule
from eigenstream.spectral.guard.probe import probe, search_start
from eigenstream.spectral.guard.record import Levels
from eigenstream.spectral.guard.search import MISS
from eigenstream.spectral.operators import OPERATORS as KINDS
from eigenstream.spectral.operators import operator_of
from eigenstream.spectral.solve.blocks import Blocks
from tests.support.spectra import OPERATORS, Tracked, power_law_edges


def assert_leading(graph):
    values = abs(graph.values())
    matrix = graph.tracked.graph.matrix()
    truth = eigsh(
        matrix, len(values), tol=1e-4, v0=np.ones(matrix.shape[0]), return_eigenvectors=False
    )
    np.testing.assert_allclose(values, -np.sort(-abs(truth)), rtol=0.05)


def grow(graph, edges, *, at_once, check_every):
    edges = list(edges)
    np.random.default_rng(0).shuffle(edges)
    for step, first in enumerate(range(0, len(edges), at_once)):
        graph.apply(add_edges=edges[first : first + at_once])
        if step % check_every == 0:
            assert_leading(graph)
    assert_leading(graph)


@pytest.fixture(scope="module")
def large():
    """So large that none of the groups below amounts to the share that forces a probe."""
    return power_law_edges(20_000, each=4)


@pytest.mark.parametrize("first", [20_000, 19_000], ids=["new nodes", "old nodes"])
def test_a_clique_that_grows_one_edge_at_a_time_is_found(large, first):
    graph = Tracked(large, k=8)
    grow(graph, combinations(range(first, first + 34), 2), at_once=1, check_every=40)
    assert graph.values()[0] == pytest.approx(33, rel=0.02)


def test_a_ring_of_buyers_and_sellers_is_found(large):
    graph = Tracked(large, k=8)
    grow(
        graph, ((f"b{a}", f"s{b}") for a in range(25) for b in range(30)), at_once=3, check_every=20
    )


def test_a_star_that_grows_slowly_is_found(large):
    graph = Tracked(large, k=8)
    grow(graph, (("hub", f"leaf{leaf}") for leaf in range(700)), at_once=2, check_every=30)


def test_a_group_whose_weights_creep_up_is_found(large):
    group = list(combinations("abcdefghij", 2))
    graph = Tracked([*large, *group], k=8)
    for _ in range(3):
        for edge in group:
            graph.apply(increment_edges=[edge])
        assert_leading(graph)
    assert graph.values()[0] == pytest.approx(36, rel=0.01)


def test_a_clique_beside_a_collaboration_network_leads_in_the_end(data_dir):
    edges = np.loadtxt(data_dir / "ca-CondMat.txt.gz", dtype=int).tolist()
    graph = Tracked(edges)
    clique = [[f"n{a}", f"n{b}"] for a, b in combinations(range(50), 2)]
    for first in range(0, len(clique), 10):
        graph.apply(add_edges=clique[first : first + 10])
    assert graph.values()[0] == pytest.approx(49, rel=1e-3)
    assert (abs(graph.vectors()[-50:, 0]) > 0.13).all()


def test_removing_the_hubs_drops_their_eigenpairs():
    graph = Tracked(
        [*power_law_edges(1100), *(["hub", node] for node in range(300))], k=8, operators=OPERATORS
    )
    for hub in "hub", 0, 4, 1:
        graph.apply(remove_nodes=[hub])
        graph.check()


def test_a_batch_too_large_for_a_step_still_clears_its_removed_nodes():
    graph = Tracked(power_law_edges(1100), k=8, operators=OPERATORS)
    graph.apply(remove_nodes=range(30))
    graph.check()


def test_a_split_shows_in_every_operator():
    halves = [[a + shift, b + shift] for shift in (0, 550) for a, b in power_law_edges(550, shift)]
    bridges = [[node, node + 550] for node in range(100, 112)]
    graph = Tracked(halves + bridges, k=4, operators=OPERATORS, regularization=0.0)
    graph.apply(remove_edges=bridges)
    graph.check()
    assert graph.values("laplacian")[1] < 0.01 * graph.values("laplacian")[2]


@pytest.mark.parametrize("name", OPERATORS[1:])
def test_a_community_that_detaches_slowly_is_found(name, monkeypatch):
    monkeypatch.setattr(schedule, "ALWAYS_PROBED", 0)
    left_to_the_scout = KINDS[name].guard_rules._replace(probe_share=0.5)
    monkeypatch.setattr(KINDS[name], "guard_rules", left_to_the_scout)
    group = [[f"g{a}", f"g{b}"] for a, b in nx.complete_graph(12).edges]
    ties = [[f"g{tie % 12}", tie] for tie in range(180)]
    graph = Tracked([*power_law_edges(700, each=6), *group, *ties], k=3, operators=[name])
    for step, tie in enumerate(ties):
        graph.apply(remove_edges=[tie])
        if step % 10 == 9 and step > 100:
            graph.check()


def test_small_updates_do_not_touch_the_whole_graph(large, monkeypatch):
    graph = Tracked(large, k=8)
    stored = graph.tracked.pairs["adjacency"].basis.stored
    before = stored.copy()
    monkeypatch.delattr(KINDS["adjacency"], "matrix")
    edges = np.random.default_rng(0).integers(20_000, size=(20, 10, 2))
    for batch in edges:
        graph.apply(add_edges=batch.tolist())
    assert np.shares_memory(graph.tracked.pairs["adjacency"].basis.stored, stored)
    written = {
        graph.tracked.graph.nodes.names[slot]
        for slot in (stored != before).any(axis=1).nonzero()[0]
    }
    assert written
    assert written <= set(map(str, edges.flat))


def test_many_groups_that_arrive_in_one_large_batch_are_found(large):
    """Among old nodes, so that no new node's direction shows them to the step."""
    graph = Tracked(large, k=8)
    groups = [combinations(range(first, first + 30), 2) for first in (19_000, 19_100, 19_200)]
    filler = np.random.default_rng(0).integers(20_000, size=(1500, 2)).tolist()
    graph.apply(add_edges=[*filler, *(edge for group in groups for edge in group)])
    assert_leading(graph)
    assert (graph.values() > 28.5).sum() >= 3


@pytest.mark.parametrize("directed", [False, True])
def test_a_probe_misses_an_eigenvalue_at_the_edge_no_more_often_than_promised(directed):
    """Separate edges: most weigh next to nothing, some crowd below the edge, and one is at it."""
    random = np.random.default_rng(0)
    weights = [*[2.0] * 16, 1.0, *random.uniform(0.5, 0.97, 200), *random.uniform(0, 0.2, 600)]
    edges = [[f"a{at}", f"b{at}", weight] for at, weight in enumerate(weights)]
    tracked = Tracked(edges[16 - (16 if directed else 8) :], k=4, directed=directed).tracked
    operator = operator_of(tracked.graph, "adjacency", tracked.settings)
    basis, matrix = tracked.pairs["adjacency"].basis, Blocks(operator.matrix())
    levels = Levels(last=0.96, admitted=0.975, hidden=1 - 1e-6)
    found = [
        probe(
            operator, matrix, basis, np.zeros(16), levels, search_start(tracked.graph, None, random)
        )
        for _ in range(200)
    ]
    assert sum(one.vector is None for one in found) <= MISS * len(found)
    assert max(one.strength for one in found) == pytest.approx(1, abs=1e-3)


def test_a_pair_in_a_small_component_enters_with_no_probe(monkeypatch):
    paths = [[start + step, start + step + 1] for start in range(0, 20_000, 4) for step in range(3)]
    graph = Tracked(paths, k=4)
    monkeypatch.delattr(KINDS["adjacency"], "matrix")
    for start in range(0, 100, 4):
        assert not graph.apply(add_edges=[[start, start + 2]]).refined
        leading = min(start // 4 + 1, 4)
        np.testing.assert_allclose(graph.values()[:leading], 2.17009, atol=1e-4)
        assert (abs(graph.values()[leading:]) < 1.62).all()
