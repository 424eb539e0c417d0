"""The operations of `Blocks`, as tasks.

A filter needs all rows of a column and no other column, so it runs on *panels* of columns with no
communication. All else runs on *strips* of rows. A tile is what a panel and a strip share.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from eigenstream.arrays import Floats
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.cluster import tasks
from eigenstream.spectral.cluster.job import Future, Job
from eigenstream.spectral.linalg.lanczos import Deflated
from eigenstream.spectral.linalg.sides import ALL
from eigenstream.spectral.linalg.simd import LANES
from eigenstream.spectral.operators import Matrix
from eigenstream.spectral.solve.blocks import Blocks, Filter
from eigenstream.spectral.solve.measured import Measured

# Tuned: a strip is worth a task's milliseconds, and is not too large to move. The workers' number
# has no part in this, so it has none in the result.
MIN_STRIPS, MAX_STRIP_ROWS = 2, 1 << 17
# Tuned: each panel takes a pass over the matrix, so each worker gets one, unless it would hold more
# than about this many numbers. A column comes out the same in a panel of any width.
MIN_PANELS, PANEL_NUMBERS = 2, 1 << 26


@dataclass(slots=True, eq=False)
class Spread:
    """A block on the workers, as strips or panels or both."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    strips: list[Future] | None = None
    panels: list[Future] | None = None

    @property
    def itemsize(self) -> int:
        return self.dtype.itemsize


class ClusterBlocks(Blocks):
    is_local = False

    def __init__(self, matrix: Matrix, job: Job) -> None:
        super().__init__(matrix)
        count = max(MIN_STRIPS, math.ceil(self.slots / MAX_STRIP_ROWS))
        ends = sorted({self.slots * strip // count for strip in range(count + 1)})
        self._rows, self._job = [slice(*pair) for pair in pairwise(ends)], job
        packed = matrix._replace(rows=matrix.rows.packed())
        self._shared = job.share(tasks.Shared(tasks.VERSION, packed))
        self._fetched: tuple[Floats, Spread] | None = None

    def of_basis(self, basis: Basis, kept: Floats, dtype: DTypeLike) -> Spread:
        if self._fetched and self._fetched[0] is basis.stored and not len(self.matrix.sides.signs):
            return self.turned(self._fetched[1], [basis.rotation], dtype)
        rows_of = basis.rows_of_x(self.slots, dtype, self.matrix.to_pencil(kept))
        return self._sent(rows_of, basis.width, dtype)

    def of_vectors(self, vectors: Floats, dtype: DTypeLike) -> Spread:
        pencil = self.matrix.to_pencil(vectors.T).T
        return self._sent(lambda rows: pencil[rows].astype(dtype), vectors.shape[1], dtype)

    def with_last(self, block: Spread, vector: Floats) -> Spread:
        column = self._job.share(self.matrix.to_pencil(vector))
        strips = [
            self._job.run(tasks.with_last, one, column, rows) for one, rows in self._each(block)
        ]
        return Spread(block.shape, block.dtype, strips)

    def random(self, weights: Floats, width: int, seed: int, dtype: DTypeLike) -> Spread:
        sizes = self._job.share(self.matrix.to_pencil(weights / np.linalg.norm(weights)))
        strips = [
            self._job.run(tasks.random, sizes, rows, width, seed, dtype) for rows in self._rows
        ]
        return self._spread(width, dtype, strips)

    def turned(self, block: Spread, turns: Sequence[Floats], dtype: DTypeLike) -> Spread:
        turns = [turn.astype(dtype, order="C") for turn in turns]
        strips = [
            self._job.run(tasks.turned, self._shared, one, rows, turns)
            for one, rows in self._each(block)
        ]
        return self._spread(turns[0].shape[1], dtype, strips)

    def joined(self, *blocks: Spread) -> Spread:
        sides = zip(*map(self._strips, blocks), strict=True)
        strips = [self._job.run(tasks.joined, 1, *parts) for parts in sides]
        return self._spread(sum(block.shape[1] for block in blocks), blocks[0].dtype, strips)

    def filtered(self, block: Spread, values: Floats, function: Filter) -> Spread:
        panels = [
            self._job.run(tasks.filtered, self._shared, function, values[columns], *tiles)
            for columns, tiles in self._by_panel(block)
        ]
        return Spread(block.shape, block.dtype, panels=panels)

    def measured(self, block: Spread, guesses: Floats, key: int) -> Measured:
        run = self._job.run
        errors = [
            run(tasks.errors, self._shared, guesses[columns], *tiles)
            for columns, tiles in self._by_panel(block)
        ]
        parts = [
            run(tasks.measured, self._shared, one, rows, key, *self._tiles(errors, rows))
            for one, rows in self._each(block)
        ]
        del errors
        block.panels = None
        with np.errstate(over="ignore", invalid="ignore"):  # Whoever uses it checks.
            totals = [np.sum(one, axis=0) for one in zip(*self._job.results(parts), strict=True)]
        return Measured.of(guesses, key, totals)

    def stored(self, block: Spread) -> Floats:
        stored = new_storage(*block.shape, block.dtype)
        for one, rows in self._each(block):
            (stored[rows],) = self._job.results([one])
        self._fetched = stored, block
        return stored

    def for_probe(self, basis: Basis) -> Callable[[Floats, float], Deflated]:
        block = self.of_basis(basis, np.ones(self.slots), basis.stored.dtype)

        def deflated(shifts: Floats, center: float) -> Deflated:
            far = _FarDeflated(self.matrix.rows, self.matrix.scale, None, shifts, center)
            far.times = lambda vector: self._deflated_product(block, shifts, vector)
            return far

        return deflated

    def _deflated_product(self, block: Spread, shifts: Floats, vector: Floats) -> Floats:
        run, source = self._job.run, self._job.share(self.matrix.to_pencil(vector))
        strips = [(self._shared, one, rows, source) for one, rows in self._each(block)]
        parts = [run(tasks.along, *strip) for strip in strips]
        products = [run(tasks.applied, *strip, shifts, *parts) for strip in strips]
        return np.concatenate(self._job.results(products))

    def _spread(self, width: int, dtype: DTypeLike, strips: list[Future]) -> Spread:
        return Spread((self.slots, width), np.dtype(dtype), strips)

    def _sent(self, rows_of: Callable[[slice], Floats], width: int, dtype: DTypeLike) -> Spread:
        strips = [self._job.send(rows_of(rows), turn) for turn, rows in enumerate(self._rows)]
        return self._spread(width, dtype, strips)

    def _tiles(self, panels: list[Future], rows: slice) -> list[Future]:
        return [self._job.run(tasks.cut, panel, rows, ALL) for panel in panels]

    def _strips(self, block: Spread) -> list[Future]:
        if block.strips is None:
            assert block.panels is not None
            tiles = (self._tiles(block.panels, rows) for rows in self._rows)
            block.strips = [self._job.run(tasks.joined, 1, *parts) for parts in tiles]
        return block.strips

    def _each(self, block: Spread) -> Iterator[tuple[Future, slice]]:
        return zip(self._strips(block), self._rows, strict=True)

    def _by_panel(self, block: Spread) -> Iterator[tuple[slice, list[Future]]]:
        """Each panel's columns, and its rows in one piece or in tiles."""
        wanted = max(MIN_PANELS, len(self._job.workers), math.prod(block.shape) / PANEL_NUMBERS)
        step = LANES * math.ceil(block.shape[1] / LANES / wanted)
        for place, first in enumerate(range(0, block.shape[1], step)):
            columns = slice(first, first + step)
            if block.panels is not None:
                yield columns, [block.panels[place]]
            else:
                strips = self._strips(block)
                yield columns, [self._job.run(tasks.cut, one, ALL, columns) for one in strips]


class _FarDeflated(Deflated):
    times: Callable[[Floats], Floats]

    def _steps(self, start: Floats) -> Iterator[tuple[Floats, float, float]]:
        new, old, length = start / np.linalg.norm(start), np.zeros(len(start)), 0.0
        while True:
            old = (self.times(new) - self.center * new) / self._size - length * old
            old -= (alpha := float(old @ new)) * new
            length = float(np.linalg.norm(old))
            yield new, alpha, length
            new, old = old / length, new
