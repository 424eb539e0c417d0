"""Threads over blocks of rows.

BLAS runs on one thread and the blocks depend on the row count alone, so results are the same
bit for bit on any number of cores. Replicas and restarts rely on that.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from eigenstream.arrays import Floats

T = TypeVar("T")
S = TypeVar("S")

# A block of 80 float64 columns then stays in the second-level cache between two products.
BLOCK_ROWS = 1536
# Bounds the partial results that a sum over blocks holds at once.
MAX_BLOCKS = 64

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_lock = threading.Lock()
_holders = 0
_limit: Any = None


@functools.cache
def _controller() -> Any:
    return ThreadpoolController().select(user_api="blas")


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child does not inherit threads."""
    return ThreadPoolExecutor(THREADS, thread_name_prefix="eigenstream-kernel")


@contextmanager
def serial_blas() -> Iterator[None]:
    """Keep BLAS on one thread while any thread is inside. A server holds this for its life."""
    global _holders, _limit
    with _lock:
        if _holders == 0:
            _limit = _controller().limit(limits=1)
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.restore_original_limits()


def map_row_blocks(work: Callable[[slice], T], rows: int, *, block: int = BLOCK_ROWS) -> list[T]:
    """Call `work` on consecutive slices of `rows`, on all cores. It should release the GIL."""
    count = min(max(1, round(rows / block)), MAX_BLOCKS)
    if count == 1:
        return [work(slice(0, rows))]
    results: list[Any] = [None] * count
    waiting = iter(range(count))

    def drain() -> None:
        for index in waiting:
            results[index] = work(slice(rows * index // count, rows * (index + 1) // count))

    with serial_blas():
        helpers = [_pool(os.getpid()).submit(drain) for _ in range(min(THREADS, count) - 1)]
        try:
            drain()
        finally:
            # A helper that has not started is stuck behind another graph's work, and not needed.
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
    return results


def sum_row_blocks(
    work: Callable[[slice], Sequence[Floats]], rows: int, *, block: int = BLOCK_ROWS
) -> list[Floats]:
    """The float64 sums, in a fixed order, of the arrays that `work` returns for each block."""
    first, *others = map_row_blocks(work, rows, block=block)
    totals: list[Floats] = [part.astype(np.float64, copy=False) for part in first]
    for parts in others:
        for total, part in zip(totals, parts, strict=True):
            total += part
    return totals


def side_by_side(
    first: Callable[[], T], second: Callable[[], S], *, worthwhile: bool
) -> tuple[T, S]:
    """Both results, on two cores if the work is worth waking a thread."""
    if not worthwhile:
        return first(), second()
    tasks = first, second
    results: list[Any] = map_row_blocks(lambda rows: tasks[rows.start](), 2, block=1)
    return results[0], results[1]
