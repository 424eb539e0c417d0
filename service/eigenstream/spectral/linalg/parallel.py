"""Threads over blocks of rows.

BLAS runs on one thread and the blocks depend on the row count alone, so results are the same
bit for bit on any number of cores. Replicas and restarts rely on that.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from eigenstream.arrays import Floats, Ints

T = TypeVar("T")
S = TypeVar("S")

# A block of 80 float64 columns then stays in the second-level cache between two products.
BLOCK_ROWS = 1536
# A step has fewer rows, and more work for each: this many are worth handing to another thread.
STEP_BLOCK = 384
# Bounds the partial results that a sum over blocks holds at once.
MAX_BLOCKS = 64

THREADS = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_pace: "ContextVar[Pace | None]" = ContextVar("pace", default=None)
_lock = threading.Lock()
_holders = 0
_limited: list[tuple[Any, int]] = []  # libraries, and the threads that they had


@functools.cache
def _blas_libraries() -> Any:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set_threads(library: Any, count: int) -> None:
    """From 3.8, threadpoolctl's own method ignores all threads but the first to have called it."""
    getattr(library, "_real_set_num_threads", library.set_num_threads)(count)


@functools.cache
def _pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process: a forked child does not inherit threads."""
    return ThreadPoolExecutor(THREADS, thread_name_prefix="eigenstream-kernel")


class serial_blas:
    """Keep BLAS on one thread while any thread is inside. A server holds this for its life."""

    def __enter__(self) -> None:
        global _holders, _limited
        with _lock:
            if _holders == 0:
                counts = [(library, library.get_num_threads()) for library in _blas_libraries()]
                _limited = [(library, count) for library, count in counts if count != 1]
                for library, _ in _limited:
                    _set_threads(library, 1)
            _holders += 1

    def __exit__(self, *_: object) -> None:
        global _holders
        with _lock:
            _holders -= 1
            if _holders == 0:
                for library, count in _limited:
                    _set_threads(library, count)


@dataclass(slots=True)
class Pace:
    """How other threads steer work in the background."""

    cancelled: bool = False
    awaited: bool = False  # until then, it leaves one core to the others


@contextmanager
def paced(pace: Pace) -> Iterator[None]:
    """Within this, the thread's passes over rows follow `pace`. Cancelled, they raise."""
    token = _pace.set(pace)
    try:
        yield
    finally:
        _pace.reset(token)


def stop_if_cancelled() -> None:
    """For long loops that do not go through the functions below."""
    if (pace := _pace.get()) is not None and pace.cancelled:
        raise CancelledError


def map_row_blocks(work: Callable[[slice], T], rows: int, *, block: int = BLOCK_ROWS) -> list[T]:
    """Call `work` on consecutive slices of `rows`, on all cores. It should release the GIL."""
    return _map(work, _blocks(rows, block))


def sum_row_blocks(
    work: Callable[[slice], Sequence[Floats]], rows: int, *, block: int = BLOCK_ROWS
) -> list[Floats]:
    """The float64 sums, in a fixed order, of the arrays that `work` returns for each block."""
    return sum_parts(work, _blocks(rows, block))


def sum_parts(work: Callable[[slice], Sequence[Floats]], parts: list[slice]) -> list[Floats]:
    """The same, for given blocks."""
    first, *others = _map(work, parts)
    totals: list[Floats] = [part.astype(np.float64, copy=False) for part in first]
    for found in others:
        for total, part in zip(totals, found, strict=True):
            total += part
    return totals


def fill_row_blocks(out: Floats, work: Callable[[slice], Floats]) -> Floats:
    """`out`, with each block of a step's rows set to what `work` returns for it."""

    def fill(rows: slice) -> None:
        out[rows] = work(rows)

    map_row_blocks(fill, len(out), block=STEP_BLOCK)
    return out


def beside_row_blocks(
    task: Callable[[], T], work: Callable[[slice], S], rows: int
) -> tuple[T, list[S]]:
    """One long task, while the other cores call `work` on blocks of a step's rows."""
    blocks = _blocks(rows, STEP_BLOCK)
    if len(blocks) == 1:
        return task(), [work(blocks[0])]
    first, *others = _run([task, *(functools.partial(work, block) for block in blocks)])
    return first, others


def even_parts(costs: Ints, cost: int) -> list[slice]:
    """Consecutive blocks of rows that each cost about so much."""
    reached = costs.cumsum()
    count = _count(reached[-1] / cost) if len(costs) else 1
    cuts = reached.searchsorted(np.arange(1, count) * (reached[-1:].sum() / count)).tolist()
    return list(map(slice, [0, *cuts], [*cuts, len(costs)]))


def _blocks(rows: int, block: int) -> list[slice]:
    if (count := _count(rows / block)) == 1:
        return [slice(0, rows)]
    return [slice(rows * index // count, rows * (index + 1) // count) for index in range(count)]


def _count(blocks: float) -> int:
    """One, or an even number, as that of the cores is."""
    return 1 if blocks < 1.5 else min(2 * round(blocks / 2), MAX_BLOCKS)


def _map(work: Callable[[slice], T], parts: list[slice]) -> list[T]:
    if len(parts) == 1:
        return [work(parts[0])]
    return _run([functools.partial(work, part) for part in parts])


def _run(tasks: Sequence[Callable[[], Any]]) -> list[Any]:
    results: list[Any] = [None] * len(tasks)
    waiting, pace = iter(range(len(tasks))), _pace.get()
    threads = THREADS if pace is None or pace.awaited else THREADS - 1

    def drain() -> None:
        for index in waiting:
            if pace is not None and pace.cancelled:
                raise CancelledError
            results[index] = tasks[index]()

    with serial_blas():
        helpers = [_pool(os.getpid()).submit(drain) for _ in range(min(threads, len(tasks)) - 1)]
        try:
            drain()
        finally:
            # A helper that has not started is stuck behind another graph's work, and not needed.
            for helper in helpers:
                if not helper.cancel():
                    helper.result()
    return results
