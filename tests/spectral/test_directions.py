import numpy as np
import pytest
from scipy.linalg import orth, subspace_angles
from scipy.sparse import coo_array

from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.step.directions import Recipe, new_node_directions

OLD = 300


def directions(anchors, negligible, first_vector=0.0, **settings):
    """For new nodes that each hang on one old node. The basis is zero there, unless given."""
    size = OLD + len(anchors)
    half = coo_array((np.ones(len(anchors)), (anchors, np.arange(OLD, size))), shape=(size, size))
    delta = (half + half.T).tocsr()
    rows = np.zeros((size, 4))
    rows[:OLD, 0] = first_vector
    return new_node_directions(
        Sparse.from_offsets(delta.indptr, delta.indices, delta.data),
        np.arange(size) >= OLD,
        rows,
        Recipe(GraphSettings(**settings), 1),
        negligible,
    )


@pytest.mark.parametrize("lone", [20, 250])
def test_the_rsvd_keeps_the_strong_directions_and_drops_the_negligible(lone):
    """Three old nodes gain 100 leaves each (σ = 10), and many others gain one (σ = 1)."""
    found = orth(directions([*[0, 1, 2] * 100, *range(3, 3 + lone)], negligible=5.0))
    assert found.shape[1] == 3
    assert subspace_angles(found, np.eye(len(found), 3)).max() < 0.35


def test_with_nothing_negligible_the_rsvd_has_the_rank_that_is_set():
    found = directions([*[0, 1, 2] * 100, *range(3, 253)], negligible=0.0, rsvd_rank=30)
    assert orth(found).shape[1] == 30


def test_a_sketch_that_spans_all_new_nodes_gives_the_exact_singular_vectors():
    found = directions([0] * 9 + [1] * 4 + [2, 3], 0.0, rsvd_rank=2, rsvd_oversampling=13)
    np.testing.assert_allclose(abs(found), np.eye(len(found), 2) * [3, 2], atol=1e-12)


def test_the_first_vector_gets_its_direction_however_weak_that_is():
    anchors = [*range(OLD), *range(50)]
    vector = np.random.default_rng(0).random(OLD) / OLD
    found = orth(directions(anchors, negligible=5.0, first_vector=vector))
    wanted = np.pad(np.bincount(anchors) * vector, (0, len(anchors)))
    assert found.shape[1] == 1
    np.testing.assert_allclose(found @ (found.T @ wanted), wanted, atol=1e-15)
