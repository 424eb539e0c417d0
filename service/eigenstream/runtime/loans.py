"""Dropping the operators that guests have borrowed, once none of them looks."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from eigenstream.errors import EigenstreamError
from eigenstream.runtime.cache.graph_cache import GraphCache
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.write.requests import Configure, for_existing
from eigenstream.runtime.write.scheduler import WriteScheduler
from eigenstream.storage.loans import is_loan_running
from eigenstream.storage.store import GraphStore

logger = logging.getLogger(__name__)

# Seconds between looks at the leases.
INTERVAL = 5.0


@asynccontextmanager
async def ending_loans(cache: GraphCache, scheduler: WriteScheduler) -> AsyncIterator[None]:
    """Watches the graphs in memory. A loan costs nothing until its graph is loaded again."""

    async def end_if_over(store: GraphStore) -> None:
        try:
            with suppress(EigenstreamError):  # The next round tries again.
                if not await is_loan_running(store):
                    decide = for_existing(store.graph_id, lambda now: Tracking(now.own))
                    await scheduler.submit(store.graph_id, Configure(decide=decide))
        except Exception:
            logger.exception("A loan could not be ended.", extra={"graph": store.graph_id})
        finally:
            ending.remove(store.graph_id)

    async def watch() -> None:
        async with asyncio.TaskGroup() as tasks:
            while True:
                await asyncio.sleep(INTERVAL)
                for live in cache:
                    if live.is_lent and live.id not in ending:
                        ending.add(live.id)
                        tasks.create_task(end_if_over(live.store))

    # A task for each graph, since one may wait long behind its other writes.
    ending: set[str] = set()
    watching = asyncio.create_task(watch())
    try:
        yield
    finally:
        watching.cancel()
        await asyncio.wait([watching])
