"""The steps with dense N-row matrices, line by line."""

import numpy as np


def leading(matrix, k):
    values, vectors = np.linalg.eigh(matrix)
    order = np.argsort(-abs(values))[:k]
    return values[order], vectors[:, order]


def span(block):
    vectors, sizes, _ = np.linalg.svd(block, full_matrices=False)
    return vectors[:, sizes > 1e-10 * sizes.max(initial=0)]


def paper_step(values, vectors, old, new, method, gaussian, rank):
    added = len(new) - len(old)
    delta = new - np.pad(old, (0, added))
    basis = np.pad(vectors, ((0, added), (0, 0)))
    outside = np.eye(len(new)) - basis @ basis.T
    parts = [outside @ delta @ basis]
    columns = outside @ delta[:, len(old) :]
    if method == "grest-3":
        parts.append(columns)
    if method == "grest-rsvd" and added:
        sample = span(columns @ gaussian)
        parts.append(sample @ np.linalg.svd(sample.T @ columns)[0][:, :rank])
    frame = np.hstack([basis, span(np.hstack(parts))])
    values, mix = leading(frame.T @ ((basis * values) @ basis.T + delta) @ frame, len(values))
    return values, frame @ mix


def grest_step(values, vectors, couplings, masses, delta, touched, born, strength):
    """G-REST3 on the pencil (couplings, masses) of the true graph, from its old vectors Y."""
    root = np.sqrt(masses)[:, None]
    matrix, basis = couplings / root / root.T, vectors * root
    added = np.eye(len(matrix))[:, touched]
    if len(touched) > len(values):
        residuals = added @ added.T @ (matrix @ basis - basis * values)
        added = np.hstack([residuals, delta[:, born]])
    frame = span(np.hstack([basis, added]))
    found, mix = np.linalg.eigh(frame.T @ matrix @ frame)
    kept = np.argsort(-strength(found))[: len(values)]
    return found[kept], frame @ mix[:, kept]


def light_step(values, vectors, couplings, masses, old_couplings, old_masses, touched):
    """New vectors Y for a graph with no hubs, from old ones that need not be orthonormal."""
    gram = vectors.T @ (old_masses[:, None] * vectors)
    within = vectors @ (2 * np.eye(len(values)) - gram) @ vectors.T @ old_couplings @ vectors
    gains = values / (values**2 + (0.01 * abs(values).max()) ** 2)
    new = vectors.copy()
    for _ in range(2):
        residuals = couplings @ new / masses[:, None] - within
        new[touched] = vectors[touched] + (residuals * gains)[touched]
    return new
