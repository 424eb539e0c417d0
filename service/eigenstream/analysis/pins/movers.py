"""The nodes that have moved farthest since a pin."""

from typing import NamedTuple

import numpy as np

from eigenstream.analysis.choices import Distance, Scale
from eigenstream.analysis.embedding import column_factors, row_lengths
from eigenstream.analysis.pins.alignment import Alignment
from eigenstream.analysis.pins.pin import Pin
from eigenstream.analysis.ranking import best_first
from eigenstream.arrays import Floats
from eigenstream.graph.attributes.where import Where
from eigenstream.graph.side import Side
from eigenstream.spectral.linalg.parallel import map_row_blocks
from eigenstream.spectral.settings import OperatorName
from eigenstream.spectral.view import VersionView

# A pin keeps seven digits, so a move under this share of the largest column's length is none.
RESOLUTION = 1e-6


class Mover(NamedTuple):
    """A node, and the distance from its pinned vector to its aligned one."""

    node: str
    distance: float


def movers(
    view: VersionView,
    pin: Pin,
    alignment: Alignment,
    *,
    top: int,
    operator: OperatorName,
    scale: Scale,
    measure: Distance,
    side: Side,
    where: Where | None = None,
) -> list[Mover]:
    """The `top` of the nodes that are in both versions, farthest first, in one pass."""
    spectrum, pinned = view.spectrum(operator, side), pin.pairs_of(operator)
    dims, width = alignment.dims, pin.determined(operator, alignment.turn.shape[1], side)
    turn = column_factors(spectrum.values[:dims], scale)[:, None] * alignment.turn[:, :width]
    least = RESOLUTION * column_factors(pinned.values[:width], scale).max(initial=0)
    distances = np.full(len(spectrum.stored), -np.inf)

    listed = view.graph.passing(where) if where else np.ones(len(distances), bool)

    def fill(block: slice) -> None:
        slots = block.start + np.flatnonzero(listed[block])
        rows = pin.rows_of(view, slots, side)
        slots, rows = slots[rows >= 0], rows[rows >= 0]
        now, then = spectrum.rows(slots, dims) @ turn, pinned.embed(rows, width, scale)
        distances[slots] = _distances(now, then, measure, least)

    map_row_blocks(fill, len(distances))
    ids = view.graph.side(side).ids
    slots, farthest = best_first(distances, ids, top)
    return list(map(Mover, ids(slots), farthest.tolist()))


def _distances(now: Floats, then: Floats, measure: Distance, least: float) -> Floats:
    """`relative` is the Euclidean distance, times the square of its share of the most it could be.

    By the Euclidean distance alone, a hub's long row that shifts a little outranks a short one that
    turns right round. By the share alone, rows that hold only the solver's error come first.
    """
    moves = row_lengths(now - then)
    shares: Floats | float = 1.0
    if measure == "relative":
        most = row_lengths(now) + row_lengths(then)
        shares = moves / np.where(most > 0, most, 1)
    return np.where(moves > least, moves * np.square(shares), 0.0)
