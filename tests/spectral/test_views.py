"""A view stays what it was, whatever is written later or meanwhile."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from eigenstream.graph import graph as graph_module
from eigenstream.graph.parse import parse_batch
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges

NODES = 400
EDGES = power_law_edges(NODES)


def batch(random, size):
    return parse_batch(
        {
            "remove_nodes": random.integers(NODES + 50, size=2).tolist(),
            "remove_edges": random_edges(random, 12, 3),
            "add_edges": [[*edge, random.random()] for edge in random_edges(random, 450, size)],
        }
    )


def everything(view):
    graph, some = view.graph, np.array([5, 0, 5, 77])
    spectra = [view.spectrum(name) for name in view.settings.operators]
    return [
        graph.matrix().toarray(),
        graph.neighbours(some).to_scipy(graph.slot_count).toarray(),
        graph.degrees_of(slice(None)).round(12),
        graph.rows(some).counts,
        graph.nodes.find(map(str, range(NODES + 50))),
        graph.nodes.ids(graph.nodes.live_slots()),
        [spectrum.rows(slice(None)) for spectrum in spectra],
        [spectrum.rows(some) for spectrum in spectra],
        [spectrum.combine(np.ones(3)) for spectrum in spectra],
        dict(view.export().spectra),
    ]


@pytest.fixture
def tracked():
    return Tracked(EDGES, k=4, operators=OPERATORS[:2], tolerance=0.5).tracked


def test_views_outlast_steps_solves_rollbacks_and_open_transactions(tracked):
    random, kept = np.random.default_rng(0), []
    for size in [2, 2, 40, 2, 300, 2] * 2:
        kept.append((tracked.view(), everything(tracked.view())))
        abandoned = tracked.begin()
        abandoned.add(batch(random, size))
        abandoned.solve()
        np.testing.assert_equal(everything(kept[-1][0]), kept[-1][1])
        abandoned.rollback()
        tracked.apply(batch(random, size))
    for view, truth in kept:
        np.testing.assert_equal(everything(view), truth)


def test_a_view_is_read_while_another_thread_writes(tracked):
    view, random = tracked.view(), np.random.default_rng(1)
    truth = everything(view)
    batches = [batch(random, 2) for _ in range(60)]
    with ThreadPoolExecutor(1) as writer:
        for some in np.reshape(np.array(batches), (20, 3)):
            writes = [writer.submit(tracked.apply, one) for one in some]
            np.testing.assert_equal(everything(view), truth)
            for write in writes:
                write.result()
    assert tracked.version == 61
    assert view.graph.nodes.names == [str(node) for node in dict.fromkeys(np.ravel(EDGES))]


def test_a_bookmark_gives_the_net_changes_since(tracked):
    random, before = np.random.default_rng(2), tracked.view()
    bookmark, old, old_names = (
        before.graph.bookmark(),
        before.graph.matrix(),
        before.graph.nodes.names,
    )
    for _ in range(5):
        tracked.apply(batch(random, 3))
    view = tracked.view().graph
    tracked.apply(batch(random, 3))
    changes, new = view.changes_since(bookmark), view.matrix().toarray()
    old = np.pad(old.toarray(), (0, len(new) - NODES))
    np.testing.assert_array_equal(changes.edges, np.argwhere(np.triu(old != new)))
    np.testing.assert_array_equal(changes.old_weights, old[*changes.edges.T])
    np.testing.assert_array_equal(changes.new_weights, new[*changes.edges.T])
    old_names = old_names + [None] * (len(new) - NODES)
    moved = [slot for slot, name in enumerate(view.nodes.names) if name != old_names[slot]]
    assert changes.reassigned.tolist() == moved
    assert changes.old_names.tolist() == [old_names[slot] for slot in moved]
    assert before.graph.changes_since(view.bookmark()) is None


def test_a_bookmark_gives_the_rows_written_since(tracked):
    before = tracked.view()
    stored = before.spectrum("adjacency").stored
    bookmark, identity, old = before.graph.bookmark(), stored.identity(), stored[:]
    tracked.apply(parse_batch({"add_edges": [[300, 301]]}))
    tracked.apply(parse_batch({"add_edges": [[300, 350]]}))
    slots, rows = tracked.spectrum("adjacency").stored.written_since(bookmark, identity)
    assert sorted(tracked.view().graph.nodes.ids(slots)) == ["300", "301", "350"]
    np.testing.assert_array_equal(rows, old[slots])
    tracked.configure(tracked.settings.changed(k=5))
    assert tracked.spectrum("adjacency").stored.written_since(bookmark, identity) is None


def test_a_bookmark_lapses_before_it_holds_much(tracked, monkeypatch):
    monkeypatch.setattr(graph_module, "LEAST_BOOKMARK_BYTES", 0)
    bookmark, random = tracked.view().graph.bookmark(), np.random.default_rng(3)
    for _ in range(10):
        tracked.apply(batch(random, 5))
    assert tracked.view().graph.changes_since(bookmark) is None
