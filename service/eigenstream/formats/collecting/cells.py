"""Columns of text, which Arrow holds without a Python object for each cell."""

from collections.abc import Sequence
from typing import TypeAlias, cast

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eigenstream.arrays import Ints

# No cell is null: an empty one is "".
Cells: TypeAlias = pa.StringArray
AnyCells: TypeAlias = Cells | Sequence[str]
# The line that each cell stands on.
Lines: TypeAlias = Sequence[int] | NDArray[np.int64]


def as_cells(cells: AnyCells) -> Cells:
    """The cells as an Arrow array."""
    return cells if isinstance(cells, pa.Array) else pa.array(cells, pa.string())


def as_texts(cells: Cells) -> list[str]:
    """The cells as Python strings."""
    return cast("list[str]", cells.to_pylist())


def distinct(parts: Sequence[Cells]) -> tuple[Cells, Ints]:
    """Each text once, in the order of appearance, and which of them each cell holds."""
    encoded = pa.concat_arrays(parts).dictionary_encode()
    return cast("Cells", encoded.dictionary), encoded.indices.to_numpy()


def offsets(cells: Cells) -> Ints:
    """Where each cell starts in `content(cells)`, and where the last ends."""
    bounds = _bounds(cells)
    return bounds - int(bounds[0])


def sizes(cells: Cells) -> Ints:
    """Each cell's length in bytes."""
    return np.diff(_bounds(cells))


def content(cells: Cells) -> bytes:
    """All cells' bytes, with nothing between them."""
    bounds, data = _bounds(cells), cells.buffers()[2]
    return b"" if data is None else data[int(bounds[0]) : int(bounds[-1])].to_pybytes()


def _bounds(cells: Cells) -> Ints:
    buffer = cells.buffers()[1]
    if buffer is None or not len(cells):
        return np.zeros(1, np.int32)
    return np.frombuffer(memoryview(buffer), np.int32, len(cells) + 1, 4 * cells.offset)
