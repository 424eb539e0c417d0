"""The Chebyshev filter against memory bandwidth, and tall products against the multiply rate."""

import numpy as np
from scipy.sparse import csr_array

from benchmarks.kernels.machine import REPEATS, Limits, best_seconds, measure_limits
from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.workloads.edges import adjacency
from benchmarks.workloads.generators import power_law
from eigenstream.arrays import Floats
from eigenstream.graph.sparse import Sparse
from eigenstream.spectral.linalg.chebyshev import Interval, Walk, filtered
from eigenstream.spectral.linalg.kernels import new_block
from eigenstream.spectral.linalg.parallel import map_row_blocks, serial_blas, sum_row_blocks
from eigenstream.spectral.linalg.tall import inner, rotated

# The pairs tracked for k = 64, and a typical degree of the filter.
WIDTH = 80
DEGREE = 6
LARGE = 1_000_000
# A step of the recurrence reads two blocks and writes one.
BLOCKS_STREAMED = 3


def run(options: Options, report: Report) -> None:
    schedules = options.schedules(["mathoverflow", "askubuntu"], ["quick-by-time"])
    matrices = {name: schedule.matrix(schedule.steps) for name, schedule in schedules.items()}
    if not options.quick and not options.graphs:
        matrices["power law"] = adjacency(power_law(LARGE, 5 * LARGE), LARGE)

    limits = measure_limits(quick=options.quick)
    report.add(
        "The machine",
        f"The best of {REPEATS} runs, on all cores. The higher rate counts as its bandwidth.",
        [
            {
                "float32 matrix multiply, GFLOP/s": limits.flops / 1e9,
                "reading, GB/s": limits.reading / 1e9,
                "c = a + b, GB/s": limits.adding / 1e9,
            }
        ],
    )
    filters, products = [], []
    with serial_blas():
        for name, matrix in progress(matrices.items(), "kernels"):
            about: Row = {"graph": name, "nodes": matrix.shape[0]}
            block = _random_block(matrix.shape[0])
            filters.append(about | _filter_row(matrix, block, limits))
            products += [about | row for row in _product_rows(block, limits)]
    report.add(
        "The Chebyshev step: sparse matrix times block",
        f"One step of a filter of degree {DEGREE} on {WIDTH} float32 columns, allocation included. "
        "The least traffic moves the matrix and each block once. The traffic asked for counts a "
        "row of the block for each entry of the matrix, so it passes 100% where caches serve it.",
        filters,
    )
    report.add(
        "Tall dense products",
        f"On {WIDTH} float32 columns, by blocks of rows, as in a sweep.",
        products,
    )


def _random_block(rows: int) -> Floats:
    block = new_block(rows, WIDTH, np.float32)
    block[:] = np.random.default_rng(0).standard_normal(block.shape, np.float32)
    return block


def _filter_row(matrix: csr_array, block: Floats, limits: Limits) -> Row:
    rows = Sparse.from_offsets(matrix.indptr, matrix.indices, matrix.data)
    # This factor keeps every eigenvalue within the filter's interval.
    walk = Walk(rows, np.full(rows.height, 1 / rows.counts.max()))
    values, interval = np.ones(WIDTH), Interval(0.0, 1.0)
    seconds = best_seconds(lambda: filtered(walk, block, values, interval, DEGREE)) / DEGREE
    least = rows.columns.nbytes + rows.weights.nbytes + BLOCKS_STREAMED * block.nbytes
    asked = least + matrix.nnz * block[0].nbytes
    return {
        "entries": matrix.nnz,
        "ms": 1000 * seconds,
        "GFLOP/s": 2 * WIDTH * (matrix.nnz + BLOCKS_STREAMED * len(block)) / seconds / 1e9,
        "least traffic, of bandwidth": Percent(least / seconds / limits.bandwidth),
        "traffic asked for, of bandwidth": Percent(asked / seconds / limits.bandwidth),
    }


def _product_rows(block: Floats, limits: Limits) -> list[Row]:
    other, turn = _random_block(len(block)), np.eye(WIDTH, dtype=block.dtype)

    def gram(rows: slice) -> list[Floats]:
        return [inner(block[rows], other[rows])]

    def rotate(rows: slice) -> object:
        return rotated(block[rows], turn, other[rows])

    timings = {
        "XᵀW": best_seconds(lambda: sum_row_blocks(gram, len(block))),
        "X·F": best_seconds(lambda: map_row_blocks(rotate, len(block))),
    }
    flops = 2 * block.size * WIDTH
    return [
        {
            "product": product,
            "ms": 1000 * seconds,
            "GFLOP/s": flops / seconds / 1e9,
            "of the multiply rate": Percent(flops / seconds / limits.flops),
            "of bandwidth": Percent(2 * block.nbytes / seconds / limits.bandwidth),
        }
        for product, seconds in timings.items()
    ]
