"""Rows move when they change, and their old room is used again only when no view can see it."""

import numpy as np
import pytest

from eigenstream.graph.edit import Edit, NotQuickError
from eigenstream.graph.graph import Graph
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.views import GraphView

LEAVES = 5000


def apply(graph, *bodies, quick=False):
    edit = Edit(graph, quick)
    with edit.journal:
        for body in bodies:
            edit.apply(parse_batch(body))
    edit.commit()
    return GraphView(graph)


def swap(leaf):
    return {"remove_edges": [["hub", leaf]], "add_edges": [["hub", leaf + 1, 2]]}


@pytest.fixture
def star():
    graph = Graph()
    apply(graph, {"add_edges": [["hub", leaf] for leaf in range(LEAVES)]})
    return graph


@pytest.mark.parametrize("batches", [1, 50])
def test_a_hub_that_keeps_changing_takes_no_more_room(star, batches):
    for leaf in range(4):
        latest = apply(star, swap(leaf))
    pool, nbytes = star.adjacency.columns, star.adjacency.nbytes
    for first in range(0, 200, batches):
        latest = apply(star, *map(swap, range(first, first + batches)))
    assert star.adjacency.columns is pool
    assert star.adjacency.nbytes < nbytes + 12 * LEAVES
    assert latest.neighbour_counts[0] == LEAVES - 200


def test_views_keep_their_rows_while_room_is_reused_and_the_pool_replaced():
    random, graph, dense = np.random.default_rng(0), Graph(), np.zeros((60, 60))
    held, pools = [(apply(graph, {"add_nodes": list(range(60))}), dense.copy())], []
    for _ in range(300):
        ends = (60 * random.random((random.integers(1, 30), 2)) ** 2).astype(int).tolist()
        edges = [[a, b, int(random.integers(3))] for a, b in ends]
        for a, b, weight in edges:
            dense[a, b] = dense[b, a] = weight
        view = apply(graph, {"add_edges": edges[:5]}, {"add_edges": edges[5:]})
        held = [one for one in held if random.random() < 0.6] + [(view, dense.copy())]
        for view, truth in held:
            np.testing.assert_array_equal(view.matrix().toarray(), truth)
            np.testing.assert_array_equal(view.degrees_of(np.arange(60)), truth.sum(axis=1))
        pools.append(len(graph.adjacency.columns))
    assert 3 < len(set(pools)) < 100


def test_a_quick_edit_leaves_a_full_pool_to_one_with_time(star):
    views = [GraphView(star)]
    with pytest.raises(NotQuickError):
        views.extend(apply(star, swap(leaf), quick=True) for leaf in range(100))
    assert (star.matrix() != views[-1].matrix()).nnz == 0
    assert apply(star, swap(len(views) - 1)).edge_count == LEAVES - len(views)
