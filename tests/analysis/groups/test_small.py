"""Small planted groups among hubs, the evidence in events, and groups that a sweep once missed."""

import itertools
import math
import pickle

import networkx as nx
import numpy as np
import pytest

from eigenstream import Client, Tracker
from eigenstream.analysis.groups import search, small, watch
from eigenstream.analysis.groups.finder import Finder
from eigenstream.reads.events import Event
from tests.support.groups import NODES, SETTINGS, background, block, ids, ring

# Ten shops take all the vectors.
SHOPPING = [(node, f"shop {node % 10}") for node in range(NODES)] + [
    (node, f"shop {node // 120}") for node in range(NODES)
]
BUSY = background(count=1500) + SHOPPING
SIX = list(itertools.combinations(range(100, 700, 101), 2))
both_kinds = pytest.mark.parametrize("directed", [False, True])


def sets_in(groups):
    return [set(group.nodes) for group in groups]


@both_kinds
def test_a_small_ring_needs_the_setting_and_is_one_event_until_it_has_gone(directed, monkeypatch):
    monkeypatch.setattr(watch, "REST_FACTOR", 1e9)  # Only its edges can lead to it.
    plain, tracker = (
        Tracker(BUSY, directed=directed, small_groups=on, **SETTINGS) for on in (False, True)
    )
    members = ids(itertools.chain(*SIX))
    for edge, one in itertools.product(SIX, (plain, tracker)):
        one.update(add_edges=[edge])
    assert plain.events() == plain.dense_groups().groups == []
    assert sets_in(tracker.events()) == sets_in(tracker.dense_groups().groups) == [members]
    for batch, count in (
        ({"remove_edges": SIX[:1]}, 1),
        ({"add_edges": SIX}, 1),
        ({"remove_edges": SIX}, 1),
        ({"add_edges": SIX}, 2),
    ):
        tracker.update(**batch)
        watch.Watch.of(tracker._tracked.view()).sweep_next()
        assert len(tracker.events()) == count


def test_the_odds_are_the_formulas_and_negative_edges_are_no_links():
    graph = nx.Graph([*BUSY, *SIX[1:]])
    negative = [(a + 1, b + 1, -1) for a, b in SIX]
    graph.add_weighted_edges_from(negative)
    (group,) = small.small_groups(Finder(Tracker(graph, k=8)._tracked.view()))
    chances = [graph.degree(a) * graph.degree(b) / (2 * graph.size()) for a, b in SIX[1:]]
    odds = sum(math.log(0.8 / chance) for chance in chances) + math.log(0.2)
    assert group.strength == pytest.approx(odds + math.log(720) - 6 * math.log(len(graph)))
    assert group.density == pytest.approx(14 / 15)


@both_kinds
@pytest.mark.parametrize(
    "edges", [[], [(1, 1)], nx.gnp_random_graph(60, 0.3, seed=1), background()]
)
def test_chance_makes_no_small_group(edges, directed):
    tracker = Tracker(edges, directed=directed, small_groups=True, **SETTINGS)
    tracker.update(add_edges=[(1, 2), (3, 3)])
    assert tracker.dense_groups().groups == tracker.events() == []


@both_kinds
def test_an_event_keeps_its_heaviest_edges_after_they_have_expired(directed):
    left, right = range(2000, 2040), range(3000, 3040)
    weights = {(str(a), str(b)): 1 + row / 1e4 for row, (a, b) in enumerate(block(left, right))}
    tracker = Tracker(directed=directed, window=10, **SETTINGS)
    others = background(count=9000)
    tracker.update(add_edges=others + [(*edge, w) for edge, w in weights.items()], time=0)
    tracker.update(time=100)
    (event,) = tracker.events()
    assert sorted(map(sorted, event.sides)) == [sorted(ids(left)), sorted(ids(right))]
    ends = list if directed else sorted
    kept = [(tuple(ends([one["source"], one["target"]])), one["weight"]) for one in event.edges]
    assert (tracker.edge_count, kept) == (0, list(weights.items())[::-1][:1000])


def test_an_event_from_before_edges_were_kept_has_none():
    old = {"id": 1, "type": "dense_group", "version": 2, "time": 3.0, "nodes": ["a"]}
    unpickled = Event.__new__(Event)
    unpickled.__setstate__(list(old.values()))
    assert unpickled == Event.of(old) == pickle.loads(pickle.dumps(unpickled))
    assert (unpickled.sides, unpickled.edges) == (None, [])


@pytest.mark.parametrize(("nodes", "k"), [(100, 64), (200, 8), (250, 64), (400, 64)])
def test_a_clique_is_found_beside_a_stronger_loose_community(nodes, k):
    graph = nx.gnm_random_graph(nodes, nodes, seed=0)
    loose = nx.gnp_random_graph(nodes - 20, 0.2 if nodes < 300 else 0.1, seed=0)
    graph.add_edges_from([*loose.edges, *itertools.combinations(range(nodes - 12, nodes), 2)])
    assert ids(range(nodes - 12, nodes)) in sets_in(Tracker(graph, k=k).dense_groups().groups)


def test_a_known_group_is_listed_though_no_vector_leads_to_it(monkeypatch):
    tracker = Tracker(background() + ring(range(30)), **SETTINGS)
    monkeypatch.setattr(search, "_by_vectors", lambda finder: [])
    assert sets_in(tracker.dense_groups().groups) == sets_in(tracker.events()) == [ids(range(30))]
    tracker.update(remove_edges=ring(range(30)))
    assert tracker.dense_groups().groups == []


def test_a_server_gives_the_same_event_and_group(server, graph_id):
    settings = SETTINGS | {"small_groups": True, "directed": True}
    tracker = Tracker(BUSY + SIX, **settings)
    with Client(server.url) as client:
        client.create(graph_id, **settings)
        client.update(graph_id, add_edges=BUSY + SIX)
        (event,) = client.events(graph_id, follow=False)
        assert client.dense_groups(graph_id).groups == tracker.dense_groups().groups
    assert (event.sides, event.edges) == (tracker.events()[0].sides, tracker.events()[0].edges)
    assert np.array_equal(sorted((int(e["source"]), int(e["target"])) for e in event.edges), SIX)
