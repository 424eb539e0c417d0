"""Served eigenpairs against dense eigh and SVD.

`served` has the methods of a `Tracker`, and `model` is a `TimedModel`.
"""

import numpy as np
from scipy.optimize import brentq

# The contract measures a pair against no less than this share of the spectrum's width.
LEAST_SCALE = 0.01


def check_eigenpairs(served, model, operator, tolerance):
    """The accuracy contract, for the adjacency or the normalized Laplacian at the automatic τ."""
    left = served.embedding(operator=operator)
    right = served.embedding(operator=operator, side="target") if model.directed else left
    check_embeddings(left, right, model, operator, tolerance)


def check_embeddings(left, right, model, operator, tolerance):
    """`left` is of the sources and `right` of the targets. Without direction they are one."""
    nodes = sorted(model.nodes)
    for side, embedding in enumerate((left, right)):
        listed = {edge[side] for edge in model.weights()} if model.directed else nodes
        assert sorted(embedding.nodes) == sorted(listed)
        gram = embedding.vectors.T @ embedding.vectors
        np.testing.assert_allclose(gram, np.eye(len(left.eigenvalues)), atol=1e-6)
    assert left.converged
    assert left.residual <= tolerance
    if not model.weights():
        return
    rows, columns = (np.searchsorted(nodes, one.nodes) for one in (left, right))
    matrix, values = model.matrix(nodes)[np.ix_(rows, columns)], left.eigenvalues
    if operator == "adjacency":
        scale = np.maximum(abs(values), LEAST_SCALE * abs(values[0]))
    else:
        scale = np.maximum(np.minimum(values[-1], abs(1 - values)), LEAST_SCALE)
        values = 1 - values
        matrix = _normalized(matrix, left.vectors[:, 0], right.vectors[:, 0], values[0])

    forth = np.square(matrix @ right.vectors - left.vectors * values).sum(axis=0)
    back = np.square(matrix.T @ left.vectors - right.vectors * values).sum(axis=0)
    assert (np.sqrt((forth + back) / 2) / scale).max() <= left.residual + 1e-9
    if model.directed or operator == "adjacency":
        exact, values = np.linalg.svd(matrix, compute_uv=False), abs(values)
    else:
        exact = np.linalg.eigvalsh(matrix)[::-1]
    assert (abs(values - exact[: len(values)]) / scale).max() <= tolerance


def _normalized(matrix, left, right, value):
    """At the τ in use. Results do not carry it, but it gives the first pair its value."""

    def at(tau):
        return matrix / np.sqrt(np.outer(matrix.sum(axis=1) + tau, matrix.sum(axis=0) + tau))

    mean_degree = 2 * matrix.sum() / sum(matrix.shape)
    tau = brentq(lambda tau: left @ at(tau) @ right - value, mean_degree / 4, mean_degree * 4)
    return at(tau)


def served_weights(served, nodes):
    """With every pair served, their sum is the matrix: each edge, with its weight."""
    left, right = (served.embedding(nodes, side=side) for side in ("source", "target"))
    return left.vectors * left.eigenvalues @ right.vectors.T
