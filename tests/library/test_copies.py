"""A tracker can be pickled and copied, and the copy goes on by itself."""

import copy
import pickle

import networkx as nx
import numpy as np
import pytest

from eigenstream import Tracker


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
@pytest.mark.parametrize("settings", [{}, {"directed": True, "window": 100}], ids=str)
def test_a_copy_has_the_pairs_the_labels_and_the_pins(copied, settings):
    tracker = Tracker(k=4, **settings)
    tracker.update(add_edges=list(nx.connected_caveman_graph(3, 80).edges), time=0)
    labels = tracker.clusters(3).labels
    tracker.pin("start")
    tracker.update(add_edges=[(1, 100)], time=1)
    twin = copied(tracker)
    for one in tracker, twin:
        one.update(add_edges=[(2, 200)], time=2)
    aligned = [one.embedding(align="start").vectors for one in (tracker, twin)]
    np.testing.assert_allclose(*aligned, atol=1e-9)
    assert (twin.clusters(3).labels == labels).mean() > 0.95
    twin.update(add_nodes=["only here"], time=3)
    assert tracker.node_count == twin.node_count - 1


def test_a_result_unpickles_into_the_right_fields_also_from_version_0_2():
    found = Tracker([("a", "b"), ("b", "c")], k=2).similar_nodes("a")
    earlier = object.__new__(type(found))
    earlier.__setstate__([1, found.residual, True, found.nodes, found.similarities])
    for one in earlier, pickle.loads(pickle.dumps(found)):
        assert (one.version, one.nodes, one.missing, one.results) == (1, ["c", "b"], [], {})
        assert one.similarities.tolist() == found.similarities.tolist()
