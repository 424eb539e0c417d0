import numpy as np
import pytest
from scipy.sparse import random_array

from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg import parallel
from eigenstream.spectral.linalg.kernels import combine, multiply
from eigenstream.spectral.linalg.tall import inner, rotated
from tests.support.spectra import OPERATORS, Tracked, power_law_edges, random_edges


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("width", [0, 1, 7, 16, 53, 80, 245])
def test_products_match_scipy(dtype, width):
    random = np.random.default_rng(width)
    matrix = random_array((40, 40), density=0.1, rng=random, format="csr")
    rows = Sparse.from_offsets(matrix.indptr, matrix.indices, matrix.data)
    block, own, source, out = random.random((4, 40, width)).astype(dtype)
    weights = random.random((4, width)).astype(dtype)
    np.testing.assert_allclose(multiply(rows, block), matrix @ block, rtol=1e-5)
    expected = (np.stack([0.5 * matrix @ block, own, source, out]) * weights[:, None]).sum(axis=0)
    combine(out, rows, np.full(40, 0.5), block, weights, own, source)
    np.testing.assert_allclose(out, expected, rtol=1e-5)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("height", "width"), [(0, 16), (3, 80), (49, 7), (101, 112), (57, 176)])
def test_tall_products_match_numpy(dtype, height, width):
    random = np.random.default_rng(width)
    block, other, turn = (
        random.random(shape).astype(dtype) for shape in [(height, 23), (height, width), (23, width)]
    )
    for ours, theirs in (
        (rotated(block, turn), block @ turn),
        (rotated(block, turn.astype(float)), block @ turn.astype(float)),
        (inner(block, other), block.T @ other),
        (inner(other, other), other.T @ other),
    ):
        assert ours.dtype == theirs.dtype
        np.testing.assert_allclose(ours, theirs, rtol=100 * np.finfo(ours.dtype).eps)


@pytest.mark.parametrize("tolerance", [0.5, None])
def test_the_number_of_cores_does_not_change_a_single_bit(monkeypatch, tolerance):
    edges, results = power_law_edges(6000, each=6), []
    for threads in 1, 4:
        monkeypatch.setattr(parallel, "THREADS", threads)
        random = np.random.default_rng(0)
        graph = Tracked(edges, k=8, operators=OPERATORS[:2], tolerance=tolerance)
        for size in 3, 900, 100:
            assert not graph.apply(add_edges=random_edges(random, 6300, size)).refined
        results.append(dict(graph.tracked.export().spectra))
    np.testing.assert_equal(*results)
