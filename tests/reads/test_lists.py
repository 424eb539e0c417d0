"""Lists with filters and reasons, and lists for many nodes at once."""

import csv
import io

import httpx
import networkx as nx
import numpy as np
import pyarrow.parquet as pq
import pytest

from benchmarks.recommend import clicks
from eigenstream import Client, Tracker
from eigenstream.analysis import recommendations as method
from eigenstream.analysis import similarity
from eigenstream.errors import InvalidInputError, NotFoundError
from eigenstream.reads import lists
from eigenstream.runtime.read.admission import PLACES
from tests.support.one_graph import OneGraph

CLICKS = clicks.named(clicks.generated(300, 1600, 5000))
ITEMS = sorted({item for _, item in CLICKS})
IN_STOCK = [*ITEMS[::33], "unsold"]
WHERE = {"stock": True}
USERS = [f"u{user}" for user in range(0, 300, 7)]


def shop(graph):
    stock = {item: {"stock": item in IN_STOCK} for item in [*ITEMS, "unsold"]}
    graph.update(add_edges=[*CLICKS, ("hermit", "relic")], set_attributes=stock, time=1000)
    graph.update(add_edges=[("u0", "u7", 2), ("u7", "u14"), ("u0", "u14"), ("u7", "u7")], time=1010)
    return graph


@pytest.fixture(scope="module", params=[{"directed": True}, {"half_life": 50}], ids=str)
def tracker(request):
    return shop(Tracker(k=8, **request.param))


@pytest.fixture(scope="module")
def remote(server):
    with Client(server.url) as client:
        client.create("lists", k=8, directed=True)
        yield shop(OneGraph(client, "lists"))
        client.delete("lists")


@pytest.fixture(scope="module")
def http(server, remote):
    with httpx.Client(base_url=f"{server.url}/graphs/lists", timeout=60) as connected:
        yield connected


def test_filtered_recommendations_are_full_and_agree_with_among(tracker):
    same = 0
    for user in [*USERS, "hermit"]:
        found = tracker.recommendations(user, where=WHERE).nodes
        assert len(found) == 10
        assert set(found) <= set(IN_STOCK)
        same += np.equal(found, tracker.recommendations(user, among=IN_STOCK).nodes).sum()
    assert same >= 0.95 * 10 * (len(USERS) + 1)
    own = {item for user, item in CLICKS if user == "u0"}
    everything = tracker.recommendations("u0", 999, where=WHERE, exclude=IN_STOCK[:1])
    assert set(everything.nodes) == set(IN_STOCK[1:]) - own
    assert tracker.recommendations("u0", among=["unsold", "u7"], where=WHERE).nodes == ["unsold"]


def test_a_list_is_full_when_more_pass_than_are_scored_and_follows_the_attributes(monkeypatch):
    monkeypatch.setattr(method, "POPULAR", 4)
    tracker = shop(Tracker(k=4, directed=True))
    found = tracker.recommendations("hermit", where=WHERE, exclude=IN_STOCK[:20]).nodes
    assert len(found) == 10
    tracker.update(set_attributes={item: {"stock": False} for item in found})
    later = tracker.recommendations("hermit", where=WHERE, exclude=IN_STOCK[:20]).nodes
    assert len(later) == 10
    assert not set(later) & set(found)


@pytest.mark.parametrize("polish", [False, True])
def test_filtered_similar_nodes_are_those_of_a_full_search(tracker, polish):
    eligible = IN_STOCK[:-1]
    for item in ITEMS[1:400:40]:
        rows = tracker.embedding([item, *eligible], scale="sqrt", polish=polish, side="target")
        units = rows.vectors / np.linalg.norm(rows.vectors, axis=1)[:, None]
        found = tracker.similar_nodes(item, where=WHERE, polish=polish, exclude=["unsold"])
        cosines = dict(zip(eligible, units[1:] @ units[0], strict=True))
        assert found.similarities == pytest.approx(sorted(cosines.values())[:-11:-1], abs=1e-9)
        assert found.similarities == pytest.approx([cosines[node] for node in found.nodes])


@pytest.mark.parametrize(
    ("read", "arguments"),
    [
        ("recommendations", {}),
        ("recommendations", {"top": 200, "exclude": ITEMS[:50]}),
        ("recommendations", {"top": 2, "where": WHERE, "explain": True}),
        ("recommendations", {"among": IN_STOCK}),
        ("similar_nodes", {"exclude": USERS}),
        ("similar_nodes", {"polish": False, "operator": "normalized_laplacian", "side": "source"}),
        ("similar_nodes", {"where": WHERE}),
    ],
)
def test_lists_for_many_are_those_for_each(tracker, read, arguments, monkeypatch):
    monkeypatch.setattr(lists, "PIECE_ROWS", 300)
    monkeypatch.setattr(similarity, "BLOCK_PRODUCTS", 9000)
    nodes, ask = [*USERS, *ITEMS[:5], "hermit", "unsold"], getattr(tracker, read)
    many = ask(for_nodes=[*nodes, "nobody"], missing="skip", **arguments)
    assert (list(many.results), many.missing) == (nodes, ["nobody"])
    scores = "scores" if read == "recommendations" else "similarities"
    for node, found in many.results.items():
        alone = ask(node, **arguments)
        assert found.nodes == alone.nodes
        assert getattr(found, scores) == pytest.approx(getattr(alone, scores), abs=1e-10)
        assert getattr(found, "because", None) == getattr(alone, "because", None)


@pytest.mark.parametrize("read", ["recommendations", "similar_nodes"])
def test_a_graph_with_no_edges_has_empty_lists(read):
    ask = getattr(tracker := Tracker(), read)
    assert ask(for_all=True).results == {}
    tracker.update(add_nodes=range(40))
    assert [one.nodes for one in ask(for_nodes=range(40)).results.values()] == [[]] * 40


def test_a_reason_is_the_score_that_one_target_gives_alone():
    tracker = Tracker(CLICKS, k=8, directed=True)
    basket = [item for user, item in CLICKS if user == "u150"][:6]
    found = tracker.recommendations(linked_to=basket, explain=True)
    assert len(found.because) == 10
    for item, because in zip(found.nodes, found.because, strict=True):
        parts = {own: tracker.recommendations(linked_to=[own], among=[item]) for own in basket}
        parts = {own: one.scores[0] for own, one in parts.items() if one.scores[0] > 0}
        best = sorted(parts, key=parts.get, reverse=True)[:3]
        assert list(because) == best
        assert because == pytest.approx({own: parts[own] / sum(parts.values()) for own in best})


def test_with_no_side_a_node_is_compared_on_the_only_one_that_it_has(remote):
    as_target = remote.similar_nodes("i0", side="target").nodes
    assert remote.similar_nodes("i0").nodes == as_target != []
    assert remote.similar_nodes("i0", side="source").nodes == []
    assert remote.similar_nodes("u7").nodes == remote.similar_nodes("u7", side="source").nodes


@pytest.mark.parametrize("route", ["recommendations", "similar-nodes"])
def test_files_have_the_rows_of_the_lists(remote, http, route):
    query = {"for_all": True, "top": 3} | ({"side": "source"} if route[0] == "s" else {})
    results = getattr(remote, route.replace("-", "_"))(**query).results
    assert set(results) == {user for user, _ in CLICKS} | {"hermit"}
    rows = [
        {"node": result["node"], "rank": rank, "other": other, "score": score}
        for result in http.get(route, params=query).json()["results"]
        for rank, (other, score) in enumerate(map(dict.values, result["nodes"]), 1)
    ]
    assert [row["other"] for row in rows] == [n for one in results.values() for n in one.nodes]
    reply = http.post(route, json=query | {"format": "parquet"})
    assert pq.read_table(io.BytesIO(reply.content)).to_pylist() == rows
    assert (reply.headers["etag"], reply.headers["eigenstream-most-rows"]) == ('"2"', "903")
    lines = csv.DictReader(io.StringIO(http.post(route, json=query | {"format": "csv"}).text))
    assert [one | {"rank": int(one["rank"]), "score": float(one["score"])} for one in lines] == rows


@pytest.mark.parametrize("route", ["recommendations", "similar-nodes"])
@pytest.mark.parametrize(
    ("query", "status"),
    [
        ({"for_nodes": ["u0", "nobody"]}, 404),
        ({"for_all": True, "where": {"stok": True}}, 422),
        ({"for_all": True, "node": "u0"}, 422),
        ({"node": "u0"}, 422),
        ({"for_nodes": ["u0"] * 50_000, "top": 9999}, 422),
    ],
)
def test_a_fault_is_refused_before_a_file_begins(http, route, query, status):
    assert http.post(route, json=query | {"format": "csv"}).status_code == status


def test_a_download_begins_at_once_and_its_read_ends_when_the_client_leaves(http):
    """The read would take many minutes, and only so many of its kind run at a time."""
    query = {"for_nodes": ["u0"] * 100_000, "top": 99, "explain": True, "format": "csv"}
    for _ in range(PLACES + 2):
        with http.stream("POST", "recommendations", json=query) as reply:
            assert next(reply.iter_lines()) == "node,rank,other,score,because"


@pytest.mark.parametrize("direction", ["out", "in", "both"])
def test_pagerank_follows_edges_either_way_from_weighted_nodes(direction):
    edges = [(a, b, 1.0 + a % 3) for a, b in nx.gnm_random_graph(40, 90, 0, directed=True).edges]
    walked = nx.MultiDiGraph()
    walked.add_weighted_edges_from(edges if direction != "in" else [])
    walked.add_weighted_edges_from([(b, a, w) for a, b, w in edges if direction != "out"])
    tracker = Tracker(edges, directed=True)
    for starts in {1: 3, 2: 0.5, 3: 0}, {1: 1, 2: 0.5, 3: 0}:
        truth = nx.pagerank(walked, personalization=starts, tol=1e-13, max_iter=999)
        found = tracker.central_nodes(
            measure="pagerank", direction=direction, from_nodes={"x": 9} | starts, missing="skip"
        )
        ranks = np.nan_to_num(np.exp(found.log_scores))
        assert ranks == pytest.approx([truth[int(node)] for node in found.nodes], abs=1e-9)


def test_a_start_of_weight_zero_is_none_and_bad_weights_are_refused(http):
    path = Tracker([("a", "b"), ("b", "c")])
    found = path.central_nodes(
        measure="pagerank", nodes=[*"abc"], from_nodes={"a": 1, "b": 0, "c": 0}
    )
    assert np.exp(found.log_scores).round(3).tolist() == [0.345, 0.459, 0.195]
    with pytest.raises(NotFoundError):
        path.central_nodes(measure="pagerank", from_nodes={"a": 1, "x": 0})
    for starts in {"a": 0}, {"a": -1}, {"a": float("nan")}:
        with pytest.raises(InvalidInputError, match="from_weight"):
            path.central_nodes(measure="pagerank", from_nodes=starts)
    query = "central-nodes?measure=pagerank&from_node=u0&from_weight=1"
    assert [http.get(query + more).status_code for more in ("", "&from_weight=2")] == [200, 422]


def test_ordinary_lists_are_not_made_one_by_one(tracker, monkeypatch):
    alone, recommend = [], method.recommend
    monkeypatch.setattr(
        method,
        "recommend",
        lambda view, node, **by: alone.append(node) or recommend(view, node, **by),
    )
    tracker.recommendations(for_nodes=[*USERS, "hermit"])
    assert [node for node in alone if node] == ["hermit"]
