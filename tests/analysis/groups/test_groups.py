"""Planted groups are found, with the figures that NetworkX gives, and nothing else is."""

import itertools

import networkx as nx
import pytest

from eigenstream import Tracker
from eigenstream.analysis.groups import watch
from eigenstream.errors import InvalidInputError
from tests.support.groups import SETTINGS, background, block, ids, ring

RING, LEFT, RIGHT = range(30), range(100, 120), range(200, 240)


@pytest.fixture
def no_sweeps(monkeypatch):
    """After the first look, only the changed edges can lead to a group."""
    monkeypatch.setattr(watch, "REST_FACTOR", 1e9)


def test_a_ring_and_a_block_are_listed_strongest_first_with_their_true_figures():
    graph = nx.Graph(background() + ring(RING) + block(LEFT, RIGHT))
    tracker = Tracker(graph, k=8)
    first, second = tracker.dense_groups().groups
    assert (set(first.nodes), first.size, first.sides) == (ids(RING), 30, None)
    assert first.density == pytest.approx(nx.density(graph.subgraph(RING)))
    assert first.share == pytest.approx(1 - nx.cut_size(graph, RING) / nx.volume(graph, RING))
    assert list(map(set, second.sides)) == [ids(LEFT), ids(RIGHT)]
    assert second.density == pytest.approx(0.7, abs=0.02)
    assert tracker.dense_groups(top=1).groups == [first]


def test_a_directed_group_has_its_sources_and_targets():
    edges = background() + ring(RING, directed=True) + block(RIGHT, LEFT)
    first, second = Tracker(edges, k=8, directed=True).dense_groups().groups
    assert (first.size, list(map(set, first.sides))) == (30, [ids(RING), ids(RING)])
    assert first.density == pytest.approx(nx.density(nx.DiGraph(edges).subgraph(RING)))
    assert list(map(set, second.sides)) == [ids(RIGHT), ids(LEFT)]


def test_equal_rings_are_told_apart_and_a_large_one_is_whole():
    rings = [range(30), range(30, 60), range(300, 600)]
    others = nx.relabel_nodes(nx.gnm_random_graph(4000, 30_000, seed=0), lambda node: f"x{node}")
    groups = (
        Tracker([*background(), *others.edges, *itertools.chain(*map(ring, rings))], k=8)
        .dense_groups()
        .groups
    )
    assert {frozenset(group.nodes) for group in groups} == {frozenset(ids(one)) for one in rings}


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize(
    "edges",
    [
        [],
        [(1, 1)],
        background(),
        nx.gnp_random_graph(60, 0.3, seed=1),
        [*background(), *((0, leaf) for leaf in range(1, 500))],
        [*background(), (0, 1, 1000), (1, 2, 1000), (2, 0, 1000), (5, 5, 1e4)],
        [*background(), *((a, b, -1) for a, b in ring(RING))],
    ],
    ids=["empty", "loop", "sparse", "dense", "star", "heavy", "negative"],
)
def test_chance_hubs_and_heavy_edges_make_no_group(edges, directed):
    tracker = Tracker(edges, directed=directed, **SETTINGS)
    assert (tracker.dense_groups().groups, tracker.events()) == ([], [])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("two_sided", [False, True])
def test_a_group_is_reported_within_ten_batches_from_its_edges_alone(
    no_sweeps, directed, two_sided
):
    tracker = Tracker(background(), directed=directed, **SETTINGS)
    edges = block(LEFT, RIGHT) if two_sided else ring(RING, directed=directed)
    for step in range(40):
        tracker.update(add_edges=background(step + 1, 5) + edges[step::20] * (step < 20))
    (event,) = tracker.events()
    planted = ids([*LEFT, *RIGHT] if two_sided else RING)
    assert (event.id, event.type, tracker.events(after=1)) == (1, "dense_group", [])
    assert event.version <= 31
    assert len(planted & set(event.nodes)) >= 0.8 * len(planted | set(event.nodes))


def test_a_growing_group_is_one_event_even_if_no_batch_follows(no_sweeps):
    tracker = Tracker(background(), **SETTINGS)
    for size in range(20, 120, 10):
        tracker.update(add_edges=itertools.combinations(range(size), 2))
        assert [set(event.nodes) for event in tracker.events()] == [ids(range(20))]


def test_a_group_that_has_expired_is_new_when_it_returns(monkeypatch):
    monkeypatch.setattr(watch, "REST_FACTOR", 0)
    tracker = Tracker(window=10, **SETTINGS)
    for moment, edges in (0, ring(RING)), (5, ring(RING)), (20, []), (25, ring(RING)):
        tracker.update(add_edges=background() + edges, time=moment)
        events = tracker.events()
    assert [(event.id, event.time) for event in events] == [(1, 0), (2, 25)]


def test_alerts_are_off_until_asked_for_and_need_the_adjacency():
    tracker = Tracker(background() + ring(RING), k=8)
    assert tracker.events() == []
    tracker.configure(alerts=True)
    assert len(tracker.events()) == 1
    with pytest.raises(InvalidInputError, match=r"^alerts: .* adjacency"):
        tracker.configure(operators=["laplacian"])


@pytest.mark.parametrize("looks_between", [False, True])
def test_a_group_in_the_slots_of_a_removed_one_gets_its_own_event(no_sweeps, looks_between):
    tracker = Tracker(background(), **SETTINGS)
    cliques = [[f"{name}{member}" for member in range(25)] for name in "abc"]
    for nodes in cliques:
        tracker.update(add_edges=list(itertools.combinations(nodes, 2)))
        assert set(tracker.events()[-1].nodes) == set(nodes)
        tracker.update(remove_nodes=nodes)
        if looks_between:
            tracker.events()
    assert len(tracker.events()) == 3
