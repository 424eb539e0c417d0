"""Threads for numerical work, so that the event loop stays free."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar, TypeVarTuple

from eigenstream.memory import return_freed_memory

T = TypeVar("T")
Args = TypeVarTuple("Args")

# Far more than there are cores: a small step must not queue behind other graphs' long solves.
MAX_THREADS = 128
# A job this long has probably freed much memory, and is hardly slowed by giving that back.
LONG_JOB_SECONDS = 0.5


class Workers:
    def __init__(self, threads: int = MAX_THREADS) -> None:
        self._pool = ThreadPoolExecutor(threads, thread_name_prefix="eigenstream-worker")

    async def run(self, work: Callable[[*Args], T], *args: *Args) -> T:
        """A cancelled caller still waits for the thread, and so keeps its lock until then."""
        job = self._pool.submit(_tidily, partial(work, *args))
        try:
            return await asyncio.wrap_future(job)
        except asyncio.CancelledError:
            while not job.done():
                with suppress(asyncio.CancelledError, Exception):
                    await asyncio.wrap_future(job)
            raise

    def close(self) -> None:
        self._pool.shutdown()


def _tidily(work: Callable[[], T]) -> T:
    started = time.monotonic()
    try:
        return work()
    finally:
        if time.monotonic() - started > LONG_JOB_SECONDS:
            return_freed_memory()
