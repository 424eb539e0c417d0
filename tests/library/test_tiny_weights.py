"""Weights below the range, as a kernel such as exp(−d²) gives them."""

import pytest

from eigenstream import EigenstreamError, Tracker


@pytest.mark.parametrize("kind", ["add_edges", "increment_edges"])
def test_a_weight_too_small_to_matter_counts_as_0_and_the_reply_says_so(kind):
    update = Tracker().update(**{kind: [("a", "b", 1.0), ("b", "c", 1e-120), ("a", "c", 0)]})
    assert (update.node_count, update.edge_count, update.zeroed) == (3, 1, 1)


def test_a_file_with_such_a_weight_is_read():
    update = Tracker().import_file(b"a b 1\nb c 1e-120\n")
    assert (update.node_count, update.edge_count, update.zeroed) == (3, 1, 1)


@pytest.mark.parametrize("weights", [(1e-120, 1e-130), (0, 1e-120), (1e-100, 9e-101), (1, 1e101)])
def test_a_weight_out_of_range_that_would_matter_is_refused(weights):
    tracker = Tracker()
    with pytest.raises(EigenstreamError, match="out of range"):
        tracker.update(add_edges=[("a", "b", weights[0]), ("b", "c", weights[1])])
    assert tracker.node_count == 0
