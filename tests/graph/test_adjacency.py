import numpy as np
from scipy.sparse import random_array

from eigenstream.graph.adjacency import Adjacency
from eigenstream.graph.sparse import Sparse


def test_adopted_rows_equal_written_ones_bit_for_bit_and_take_writes():
    matrix = random_array((40, 400), density=0.5, format="csr", rng=0)
    matrix.sort_indices()
    rows = Sparse.from_offsets(matrix.indptr, matrix.indices, matrix.data)
    adopted, written = Adjacency.of(rows.packed()), Adjacency()
    written.reserve(40)
    written.write(rows.row_of_entries().astype(np.int32), rows.columns, rows.weights)
    np.testing.assert_array_equal(adopted.degrees[:40], written.degrees[:40])

    expected = matrix.toarray()
    places = (
        np.array([3, 3, 39], np.int32),
        np.array([0, rows.columns[rows.stop[3] - 1], 7], np.int32),
    )
    expected[places] = weights = np.array([2.5, 0, -1])
    adopted.write(*places, weights)
    np.testing.assert_array_equal(adopted.rows(slice(40)).to_scipy(400).toarray(), expected)
    np.testing.assert_allclose(adopted.degrees[:40], expected.sum(axis=1))
