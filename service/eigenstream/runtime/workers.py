"""Threads for numerical work, so that the event loop stays free."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar, TypeVarTuple

T = TypeVar("T")
Args = TypeVarTuple("Args")

# Far more than there are cores: a small step must not queue behind other graphs' long solves.
MAX_THREADS = 128


class Workers:
    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(MAX_THREADS, thread_name_prefix="eigenstream-worker")

    async def run(self, work: Callable[[*Args], T], *args: *Args) -> T:
        """A cancelled caller still waits for the thread, and so keeps its lock until then."""
        job = self._pool.submit(work, *args)
        try:
            return await asyncio.wrap_future(job)
        except asyncio.CancelledError:
            while not job.done():
                with suppress(asyncio.CancelledError, Exception):
                    await asyncio.wrap_future(job)
            raise

    def close(self) -> None:
        self._pool.shutdown()
