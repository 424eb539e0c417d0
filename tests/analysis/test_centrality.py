import json
import math

import networkx as nx
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from eigenstream.analysis.centrality import central_nodes
from eigenstream.errors import InvalidInputError
from eigenstream.reads.base import Sources
from eigenstream.reads.central_nodes import CentralNodesQuery
from tests.analysis.graphs import change, karate, track, two_triangles_and_a_lone_node, weighted

MEASURES = ["subgraph", "subgraph_diagonal", "eigenvector"]
SMALL_GRAPHS = {
    "karate": karate(),
    "weighted": nx.karate_club_graph(),
    "bipartite": nx.davis_southern_women_graph(),
    "disconnected": two_triangles_and_a_lone_node(),
    "self-loop": weighted(("a", "b", 1), ("a", "a", 1)),
    "signed": weighted(("a", "b", 1), ("b", "c", 1), ("a", "c", -1)),
    "negative values": weighted(("a", "b", -3), ("b", "c", 2), ("c", "d", 2), ("d", "e", 0.5)),
}


def values(graph, **query):
    ranked = central_nodes(graph, top=10**6, **query)
    return {node: math.exp(log) for node, _, log in ranked if log is not None}


def assert_well_formed(ranked):
    json.dumps(ranked, allow_nan=False)
    scores = [row.score for row in ranked]
    assert scores[0] == 1
    assert scores == sorted(scores, reverse=True)
    assert len({row.node for row in ranked}) == len(ranked)


@pytest.mark.parametrize("beta", [0.1, 1, 2.5])
@pytest.mark.parametrize("measure", ["subgraph", "subgraph_diagonal"])
@pytest.mark.parametrize("name", SMALL_GRAPHS)
def test_exponential_measures_equal_expm(name, measure, beta):
    source = SMALL_GRAPHS[name]
    exact = expm(beta * nx.to_numpy_array(source))
    column = exact.sum(axis=1) if measure == "subgraph" else exact.diagonal()
    truth = dict(zip(map(str, source), column, strict=True))

    ranked = central_nodes(track(source), measure=measure, beta=beta)

    assert_well_formed(ranked)
    assert len(ranked) == len(source)
    for node, score, log_score in ranked:
        assert score == pytest.approx(truth[node] / column.max(), rel=1e-7)
        expected = pytest.approx(math.log(truth[node]), abs=1e-7) if truth[node] > 0 else None
        assert log_score == expected


def test_the_diagonal_is_networkx_subgraph_centrality():
    truth = {str(node): value for node, value in nx.subgraph_centrality(karate()).items()}
    assert values(track(karate()), measure="subgraph_diagonal") == pytest.approx(truth)


@pytest.mark.parametrize("name", ["karate", "weighted", "bipartite", "disconnected", "self-loop"])
def test_eigenvector_centrality_equals_networkx(name):
    source = SMALL_GRAPHS[name]
    truth = nx.eigenvector_centrality(source, tol=1e-13, max_iter=5000, weight="weight")
    truth = {str(node): value for node, value in truth.items() if value > 1e-9}
    assert values(track(source), measure="eigenvector") == pytest.approx(truth)


def test_known_values():
    diagonal = {"measure": "subgraph_diagonal"}
    edge = values(track(nx.path_graph(2)), **diagonal)
    assert edge == pytest.approx({"0": 1.54308, "1": 1.54308}, abs=1e-5)
    triangles = values(track(two_triangles_and_a_lone_node()), **diagonal)
    assert triangles == pytest.approx(dict.fromkeys("012345", 2.70827) | {"6": 1}, abs=1e-5)
    path = values(track(nx.path_graph(3)), measure="eigenvector")
    assert path == pytest.approx({"0": 0.5, "1": 0.7071, "2": 0.5}, abs=1e-4)


def test_a_large_clique_neither_overflows_nor_drowns_its_small_neighbours():
    parts = [nx.complete_graph(800), nx.complete_graph(3), nx.empty_graph(1)]
    graph = track(nx.disjoint_union_all(parts), tolerance=1e-8)

    ranked = central_nodes(graph, top=900, measure="subgraph_diagonal")

    assert_well_formed(ranked)
    assert {row.score for row in ranked[:800]} == {1}
    assert ranked[0].log_score == pytest.approx(792.3154, abs=1e-4)
    assert ranked[-1] == ("803", 0, 0)
    assert central_nodes(graph, top=1)[0].log_score == pytest.approx(799)


@pytest.mark.parametrize("measure", ["subgraph", "subgraph_diagonal"])
def test_components_far_weaker_than_the_best_keep_their_own_values(measure):
    heavy, light = ("x", "y", 900), [("a", "b", 1), ("b", "c", 2)]
    found = central_nodes(track(weighted(light[0], heavy, light[1])), measure=measure)
    alone = central_nodes(track(weighted(*light)), measure=measure)
    assert [row.node for row in found[2:]] == [row.node for row in alone]
    assert [row.log_score for row in found[2:]] == pytest.approx([row.log_score for row in alone])


@pytest.mark.parametrize("measure", MEASURES)
def test_a_graph_with_no_nodes_has_no_central_nodes(measure):
    assert central_nodes(track(nx.Graph()), measure=measure) == []


@pytest.mark.parametrize(("measure", "value"), [*zip(MEASURES, [1, 1, 0.1], strict=True)])
def test_nodes_whose_edges_were_all_removed_are_equal(measure, value):
    graph = change(track(nx.path_graph(100)), remove_edges=[[i, i + 1] for i in range(99)])
    assert values(graph, measure=measure) == pytest.approx({str(i): value for i in range(100)})


@pytest.mark.parametrize("measure", MEASURES)
def test_removed_nodes_are_not_ranked(measure):
    graph = change(track(karate()), remove_nodes=[0, 33])
    rest = karate()
    rest.remove_nodes_from([0, 33])
    assert len(central_nodes(graph, measure=measure)) == 32
    assert values(graph, measure=measure) == pytest.approx(values(track(rest), measure=measure))


@pytest.mark.parametrize("measure", MEASURES)
def test_ties_come_in_the_order_of_their_ids(measure):
    leaves = [f"leaf{i}" for i in np.random.default_rng(0).permutation(100)]
    graph = track(nx.star_graph(["hub", *leaves]))
    ranked = central_nodes(graph, top=40, measure=measure)
    assert [row.node for row in ranked] == ["hub", *sorted(leaves)[:39]]


@pytest.mark.parametrize("weight", [1e-100, 1e-9, 1e9, 1e100])
def test_extreme_weights_give_the_limits_of_the_measure(weight):
    """Degree when βA is tiny, and the leading eigenvector when it is huge."""
    source = karate()
    limit = dict(source.degree) if weight < 1 else nx.eigenvector_centrality_numpy(source)
    ranked = central_nodes(track(karate(weight)))
    assert_well_formed(ranked)
    assert [limit[int(row.node)] for row in ranked] == pytest.approx(sorted(limit.values())[::-1])


def test_dims_truncates_the_exponential_but_never_under_one():
    source = nx.gnm_random_graph(60, 45, seed=132)
    spectrum, vectors = np.linalg.eigh(nx.to_numpy_array(source))
    kept = np.argsort(-np.abs(spectrum))[:4]
    sums = 1 + vectors[:, kept] @ (np.expm1(spectrum[kept]) * vectors[:, kept].sum(axis=0))
    assert sums.min() < 0.99
    truth = {str(node): max(value, 1) for node, value in enumerate(sums)}
    assert values(track(source), dims=4) == pytest.approx(truth)


def test_the_top_of_a_streamed_graph_is_the_top_of_the_true_exponential():
    source = nx.barabasi_albert_graph(3000, 4, seed=2)
    edges = [list(edge) for edge in source.edges]
    np.random.default_rng(2).shuffle(edges)
    graph = track(nx.Graph())
    for start in range(0, len(edges), 1000):
        change(graph, add_edges=edges[start : start + 1000])
    truth = expm_multiply(nx.to_scipy_sparse_array(source, dtype=float), np.ones(3000))
    found = [truth[int(row.node)] for row in central_nodes(graph, top=50)]
    assert found == pytest.approx(np.sort(truth)[::-1][:50], rel=0.02)


def test_the_eigenvector_is_that_of_the_largest_eigenvalue_not_the_largest_in_magnitude():
    source = SMALL_GRAPHS["negative values"].copy()
    source.add_edge("a", "a", weight=-4)
    vector = np.linalg.eigh(nx.to_numpy_array(source))[1][:, -1]
    vector *= np.sign(vector.sum())
    ranked = central_nodes(track(source), measure="eigenvector", dims=1)
    assert_well_formed(ranked)
    truth = dict(zip(source, vector / vector.max(), strict=True))
    assert {row.node: row.score for row in ranked} == pytest.approx(truth)

    with pytest.raises(InvalidInputError, match="Raise the graph's k"):
        central_nodes(track(source, k=1), measure="eigenvector")


def test_a_signed_eigenvector_that_sums_to_zero_still_has_a_best_node():
    ranked = central_nodes(track(weighted(("b", "a", -1))), measure="eigenvector")
    assert ranked == [("a", 1, pytest.approx(math.log(0.5**0.5))), ("b", pytest.approx(-1), None)]


@pytest.mark.parametrize("seed", range(20))
def test_any_signed_graph_gives_valid_json(seed):
    rng = np.random.default_rng(seed)
    weights = rng.choice([-1, 1], 15) * 10.0 ** rng.integers(-1, 2, 15) * 10.0 ** (seed - 5)
    ends = rng.integers(12, size=(2, 15)).tolist()
    graph = track(weighted(*zip(*ends, weights.tolist(), strict=True)))
    for measure in MEASURES:
        for dims in (1, 3, None):
            assert_well_formed(central_nodes(graph, measure=measure, dims=dims))


@pytest.mark.parametrize(
    "query",
    [
        {"top": 0},
        {"measure": "degree"},
        {"dims": 0},
        {"dims": 65},
        {"beta": 0},
        {"beta": math.nan},
        {"beta": 1e308},
    ],
    ids=str,
)
def test_a_bad_query_is_named(query):
    with pytest.raises(InvalidInputError, match=f"^{next(iter(query))}: "):
        CentralNodesQuery.of(**query).answer(Sources(track(karate())))
