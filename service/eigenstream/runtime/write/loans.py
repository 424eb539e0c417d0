"""Dropping the operators that guests have borrowed, once none of them looks."""

from eigenstream.runtime.cache.live_graph import LiveGraph
from eigenstream.runtime.tracking import Tracking
from eigenstream.runtime.write.requests import Configure, for_existing
from eigenstream.runtime.write.writer import Writer
from eigenstream.storage.loans import is_loan_running

# Seconds between looks at a lease.
INTERVAL = 5.0


class LoanEnder:
    """A chore. The loan of a graph that is not in memory costs nothing, and waits for its load."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer

    def delay(self, live: LiveGraph) -> float | None:
        return INTERVAL if live.committed and live.committed.tracking.borrowed else None

    async def run(self, live: LiveGraph) -> None:
        if not await is_loan_running(live.store):
            decide = for_existing(live.id, lambda now: Tracking(now.own))
            await self._writer.submit(live.id, Configure(decide=decide))
