"""What runs on the workers. A task changes none of its arguments, since it may be run again."""

import hashlib
from importlib import metadata, resources
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats
from eigenstream.spectral.linalg.kernels import multiply, new_block
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.operators import Matrix
from eigenstream.spectral.solve import blocks
from eigenstream.spectral.solve.measured import products


def _version() -> str:
    """The release's number, with a digest of the engine for builds between releases."""
    sources = sorted(Path(str(resources.files("eigenstream.spectral"))).rglob("*.py"))
    digest = hashlib.sha256("".join(one.read_text("utf-8") for one in sources).encode())
    return f"{metadata.version('eigenstream')}+{digest.hexdigest()[:8]}"


VERSION = _version()


class Shared(NamedTuple):
    """What every worker holds during a job."""

    version: str
    whole: Matrix

    @property
    def matrix(self) -> Matrix:
        if self.version != VERSION:  # It has joined since the job began.
            raise RuntimeError(f"a worker has Eigenstream {VERSION}, not {self.version}")
        return self.whole


def cut(block: Floats, rows: slice, columns: slice) -> Floats:
    """A view. Only a tile that goes to another worker is copied."""
    return block[rows, columns]


def joined(axis: int, *tiles: Floats) -> Floats:
    shape = [*tiles[0].shape]
    shape[axis] = sum(tile.shape[axis] for tile in tiles)
    out = new_block(shape[0], shape[1], tiles[0].dtype, shape[0])
    return np.concatenate(tiles, axis, out=out)


def random(sizes: Floats, rows: slice, width: int, seed: int, dtype: DTypeLike) -> Floats:
    return blocks.random_rows(sizes[rows], rows.start, width, seed).astype(dtype, copy=False)


def with_last(block: Floats, column: Floats, rows: slice) -> Floats:
    return joined(1, block[:, :-1], column[rows, None].astype(block.dtype))


def turned(shared: Shared, block: Floats, rows: slice, turns: list[Floats]) -> Floats:
    out = new_block(len(block), turns[0].shape[1], turns[0].dtype, len(block))
    with serial_blas():
        return blocks.turn_rows(block, shared.matrix.sides.rows(rows), turns, out)


def filtered(shared: Shared, function: blocks.Filter, values: Floats, *tiles: Floats) -> Floats:
    with np.errstate(over="ignore", invalid="ignore"):
        panel: Floats = blocks.Blocks(shared.matrix).filtered(joined(0, *tiles), values, function)
    return panel


def errors(shared: Shared, guesses: Floats, *tiles: Floats) -> Floats:
    """P·Y − Y·diag(guesses) for a panel, in float64."""
    panel = tiles[0] if len(tiles) == 1 else joined(0, *tiles)
    out = new_block(len(panel), len(guesses), np.float64, len(panel))
    return shared.matrix.walk(1.0).combined(out, panel, [np.ones(len(guesses)), -guesses], panel)


def measured(shared: Shared, block: Floats, rows: slice, key: int, *tiles: Floats) -> list[Floats]:
    def piece(part: slice) -> Floats:
        return np.concatenate([tile[part] for tile in tiles], 1)

    return products(block, piece, blocks.Blocks(shared.matrix).rows(rows), key)


def along(shared: Shared, block: Floats, rows: slice, source: Floats) -> Floats:
    """Xᵀv on some rows of each side, where the block has those of Y and `source` is m^-½·v."""
    matrix, weighted = shared.matrix, source[rows]
    if matrix.root_mass is not None:
        weighted = weighted * matrix.root_mass[rows] ** 2
    with serial_blas():
        return (_by_side(matrix, rows) * weighted).astype(block.dtype) @ block


def applied(
    shared: Shared, block: Floats, rows: slice, source: Floats, shifts: Floats, *parts: Floats
) -> Floats:
    """Some rows of Mv, less the parts along X that `along` has found, times their shifts."""
    matrix = shared.matrix
    product = multiply(matrix.rows.rows(rows), source[:, None])[:, 0]
    # With two sides, each holds half of X's squared length, and is led to by the other.
    removal = np.array(parts, float).sum(axis=0)[::-1] * shifts * len(parts[0])
    size = abs(removal).max() or 1.0
    with serial_blas():
        removed = (removal / size).astype(block.dtype) @ block.T
    removed = (removed * _by_side(matrix, rows)).sum(axis=0) * size
    root = 1.0 if matrix.root_mass is None else matrix.root_mass[rows]
    result: Floats = product / root - removed * root
    return result


def _by_side(matrix: Matrix, rows: slice) -> Floats:
    """For each side, 1 in its rows and 0 in the others."""
    signs = matrix.sides.signs[rows]
    return np.array([signs > 0, signs < 0], float) if len(signs) else np.ones((1, 1))
