import numpy as np
import pytest

from eigenstream.spectral.linalg import ritz


def test_a_small_eigenproblem_is_solved_even_if_the_fast_driver_fails(monkeypatch):
    def fail(matrix):
        raise ValueError("Internal algorithm failed to converge.")

    monkeypatch.setattr(ritz, "_float32_eigh", fail)
    found = ritz.leading_pairs(np.array([[1, 2], [2, -2]], np.float32), 2, ritz.Order.MAGNITUDE)
    np.testing.assert_allclose(found.values, [-3, 2], rtol=1e-6)


@pytest.mark.parametrize("distance", [0, 1e-7, 3.9e-4, 4.1e-4, 0.5])
def test_an_inverse_root_whitens_on_both_sides_of_the_series_limit(distance):
    direction = np.full(20, 20**-0.5)
    gram = np.eye(20) + distance * np.outer(direction, direction)
    root = ritz.inverse_root(gram)
    np.testing.assert_allclose(root @ gram @ root, np.eye(20), atol=1e-14)
