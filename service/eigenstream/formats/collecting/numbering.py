"""Numbering node ids in the order that they appear.

One hash table of a million ids misses the processor's cache at every look-up. So the ids are first
dealt into piles, equal ids to the same pile, and Arrow numbers each pile with a table that fits.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eigenstream.arrays import Ints
from eigenstream.formats.collecting.ahead import map_ahead
from eigenstream.formats.collecting.cells import Cells, as_texts, content, distinct, offsets

PILES = 64
# One table of so many fits the cache, and costs less than a call for each pile.
FEW_IDS = 20_000
# An id's pile is the sum of its bytes, scrambled so that ids of digits spread over all piles.
_SCRAMBLED = bytes(pow(3, byte, 257) - 1 for byte in range(256))


class _Dealt(NamedTuple):
    ids: Cells  # sorted by pile
    places: Ints  # where each stood, from `first_place`
    bounds: list[int]  # where each pile starts
    first_place: int


# A pile: its part of each block.
_Parts = list[tuple[_Dealt, slice]]


class Numbering:
    """Gathers ids block by block, and numbers them all at the end."""

    def __init__(self) -> None:
        self._blocks: list[_Dealt] = []
        self._count = 0

    def add(self, *columns: Cells) -> None:
        """Add ids, none of them empty. They appear row by row."""
        rows, width = len(columns[0]), len(columns)
        if not rows:
            return
        piles = np.column_stack([_piles(column) for column in columns]).ravel()
        places = np.argsort(piles, kind="stable").astype(np.int32)
        bounds = np.searchsorted(piles[places], np.arange(PILES + 1, dtype=np.uint8)).tolist()
        row = places // width
        ids = pa.concat_arrays(columns).take(row + (places - row * width) * rows)
        self._blocks.append(_Dealt(ids, places, bounds, self._count))
        self._count += len(places)

    def finish(self) -> tuple[list[str], Ints]:
        """The distinct ids, and the number of each id that was added."""
        if len(self._blocks) == 1 and self._count < FEW_IDS:
            only = self._blocks.pop()
            ids, codes = distinct([only.ids.take(np.argsort(only.places))])
            return as_texts(ids), codes.copy()
        numbers = np.empty(self._count, np.int32)
        names: list[Cells] = []
        first_places, found = [], 0
        size = sum(block.ids.nbytes for block in self._blocks)
        piles = (parts for parts in map(self._parts, range(PILES)) if parts)
        for parts, (ids, codes) in map_ahead(_with_distinct, piles, size):
            places = np.concatenate(
                [block.places[part] + np.int64(block.first_place) for block, part in parts]
            )
            numbers[places] = codes + found
            # Arrow too numbers by first appearance, so a new id shows as a new highest code.
            highest = np.maximum.accumulate(codes)
            first_places.append(places[np.append(True, highest[1:] != highest[:-1])])
            names.append(ids)
            found += len(ids)
        self._blocks = []
        if not names:
            return [], numbers

        order = np.argsort(np.concatenate(first_places))
        ranks = np.empty(found, np.int32)
        ranks[order] = np.arange(found, dtype=np.int32)
        return as_texts(pa.concat_arrays(names).take(order)), ranks[numbers]

    def _parts(self, pile: int) -> _Parts:
        return [
            (block, slice(*block.bounds[pile : pile + 2]))
            for block in self._blocks
            if block.bounds[pile] < block.bounds[pile + 1]
        ]


def _with_distinct(parts: _Parts) -> tuple[_Parts, tuple[Cells, Ints]]:
    return parts, distinct([block.ids[part] for block, part in parts])


def _piles(ids: Cells) -> NDArray[np.uint8]:
    scrambled = np.frombuffer(content(ids).translate(_SCRAMBLED), np.uint8)
    return np.add.reduceat(scrambled, offsets(ids)[:-1], dtype=np.uint8) % np.uint8(PILES)
