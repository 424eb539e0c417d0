"""Ending background tasks that talk to Redis."""

import asyncio
from collections.abc import Iterable
from typing import Any

# Seconds after which a task that goes on is cancelled again.
CANCEL_INTERVAL = 0.01


async def stop(tasks: Iterable[asyncio.Task[Any]]) -> None:
    """One cancellation is not enough: redis-py's `wait_for` can swallow it, before Python 3.12."""
    running = set(tasks)
    while running:
        for task in running:
            task.cancel()
        _, running = await asyncio.wait(running, timeout=CANCEL_INTERVAL)
