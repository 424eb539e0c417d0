"""The small, dense part of a Rayleigh–Ritz projection."""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh, lapack

from eigenstream.arrays import Floats

_lapack: Any = lapack

# A vector keeps the sign of the one at its own rank if they overlap at least this much.
SAME_RANK_OVERLAP = 0.3


class Ritz(NamedTuple):
    values: Floats  # leading first
    coefficients: Floats  # of the basis and its extension, a column for each value
    dropped: Floats  # the values that were left out, leading first


def whitening(gram: Floats, lengths: Floats, threshold: float) -> Floats:
    """T with Tᵀ·gram·T = I, less the directions that are nearly null.

    `lengths` are the squared lengths that the columns had before anything was taken from them:
    rounding errors are relative to those.
    """
    scale = 1 / np.sqrt(np.where(lengths > 0, lengths, np.inf))
    scaled = gram * scale * scale[:, None]
    if not len(gram) or scaled.diagonal().max() <= threshold:
        return np.zeros((len(gram), 0))
    factor, pivots, rank, _ = _lapack.dpstrf(scaled, tol=threshold)
    inverse, _ = _lapack.dtrtri(np.triu(factor[:rank, :rank]))
    kept = pivots[:rank] - 1
    transform = np.zeros((len(gram), rank))
    transform[kept] = inverse * scale[kept, None]
    return transform


def orthonormal_frame(own: Floats | None, cross: Floats, extra: Floats, threshold: float) -> Floats:
    """Coefficients of an orthonormal basis of [X, B], from XᵀX (None for I), XᵀB and BᵀB."""
    width = len(cross)
    first: Floats = np.eye(width)
    inside = along = cross
    if own is not None:
        first = whitening(own, np.maximum(own.diagonal(), 1), threshold)
        inside = first.T @ cross
        along = first @ inside
    second = whitening(extra - inside.T @ inside, extra.diagonal(), threshold)
    rank = first.shape[1]
    frame = np.zeros((width + len(extra), rank + second.shape[1]))
    frame[:width, :rank] = first
    frame[:width, rank:] = -along @ second
    frame[width:, rank:] = second
    return frame


def symmetric_blocks(own: Floats, cross: Floats, extra: Floats) -> Floats:
    width = len(own)
    whole = np.empty((width + len(extra),) * 2)
    whole[:width, :width], whole[:width, width:] = own, cross
    whole[width:, :width], whole[width:, width:] = cross.T, extra
    return whole


def leading_pairs(matrix: Floats, frame: Floats | None, count: int, two_sided: bool) -> Ritz:
    """The leading pairs of a symmetric matrix, within the range of `frame`."""
    projected = matrix if frame is None else frame.T @ matrix @ frame
    try:
        values, vectors = np.linalg.eigh(projected)  # unlike SciPy's, it releases the GIL
    except np.linalg.LinAlgError:  # Divide and conquer fails on rare matrices; QR iteration not.
        values, vectors = eigh(projected, driver="ev")
    strength = abs(values) * (1 + 1e-12 * (values > 0)) if two_sided else values
    order = np.argsort(-strength, kind="stable")
    chosen = vectors[:, order[:count]]
    return Ritz(
        values[order[:count]], chosen if frame is None else frame @ chosen, values[order[count:]]
    )


def continuing_signs(overlap: Floats) -> Floats:
    """Signs that make each new vector (a column) agree with the old one (a row) it continues."""
    columns = np.arange(overlap.shape[1])
    match = overlap[abs(overlap).argmax(axis=0), columns]
    same_rank = overlap.diagonal()
    shared = len(same_rank)
    match[:shared] = np.where(abs(same_rank) >= SAME_RANK_OVERLAP, same_rank, match[:shared])
    return np.where(match < 0, -1.0, 1.0)


def inverse_root(gram: Floats) -> Floats:
    """gram^-½, which makes columns orthonormal while moving them the least."""
    values, vectors = np.linalg.eigh(gram)
    root: Floats = (vectors / np.sqrt(values)) @ vectors.T
    return root
