"""The machine's measured limits, on all its cores."""

import timeit
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eigenstream.spectral.linalg.parallel import map_row_blocks

REPEATS = 5
# Each array is then 512 MiB, far larger than any cache.
STREAM_ROWS, QUICK_STREAM_ROWS, STREAM_WIDTH = 1 << 19, 1 << 14, 128
MATRIX_SIZE, QUICK_MATRIX_SIZE = 3072, 512


@dataclass(frozen=True, slots=True)
class Limits:
    flops: float  # a second, in a large single-precision matrix product
    reading: float  # bytes a second, in a matrix–vector product
    adding: float  # bytes a second, in c = a + b

    @property
    def bandwidth(self) -> float:
        return max(self.reading, self.adding)


def best_seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=REPEATS))


def measure_limits(*, quick: bool) -> Limits:
    rows = QUICK_STREAM_ROWS if quick else STREAM_ROWS
    first, second, total = np.ones((3, rows, STREAM_WIDTH))

    def read(block: slice) -> object:
        return np.dot(first[block], second[0])

    def add(block: slice) -> object:
        return np.add(first[block], second[block], out=total[block])

    reading = first.nbytes / best_seconds(lambda: map_row_blocks(read, rows))
    adding = 3 * first.nbytes / best_seconds(lambda: map_row_blocks(add, rows))

    size = QUICK_MATRIX_SIZE if quick else MATRIX_SIZE
    left, right, product = np.ones((3, size, size), np.float32)
    flops = 2 * size**3 / best_seconds(lambda: np.matmul(left, right, out=product))
    return Limits(flops, reading, adding)
