"""Taking turns between replicas.

Commits are safe without this. But a long solve would lose every race against another
replica's short ones, so replicas that expect a race wait in line, and Redis refuses the rest.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from eigenstream.errors import UnavailableError
from eigenstream.storage.faults import UnreachableError
from eigenstream.storage.store import GraphStore

# Seconds for which a replica that has died holds up the others.
LEASE = 2.0
RENEWALS_PER_LEASE = 4
# A replica that lost its place, being too busy to renew it, asks for twice as long, up to this.
MAX_LEASE = 64.0
# Seconds between looks at the line: short at first, since most steps take a millisecond.
FIRST_PAUSE = 0.001
LONGEST_PAUSE = 0.05
PAUSE_GROWTH = 1.2


@asynccontextmanager
async def turn(store: GraphStore, replica: str, *, setbacks: int = 0) -> AsyncIterator[None]:
    """Wait until `replica` is first in line, and keep it there. A commit also ends the turn."""
    lease = min(LEASE * 2 ** min(setbacks, 16), MAX_LEASE)

    async def renew() -> None:
        while True:
            await asyncio.sleep(lease / RENEWALS_PER_LEASE)
            with suppress(UnavailableError):
                await store.is_first_in_line(replica, lease, join=False)

    pause = FIRST_PAUSE
    while not await store.is_first_in_line(replica, lease, join=True):
        await asyncio.sleep(pause)
        pause = min(pause * PAUSE_GROWTH, LONGEST_PAUSE)
    renewing = asyncio.create_task(renew())
    reachable = True
    try:
        yield
    except UnreachableError:
        reachable = False
        raise
    finally:
        renewing.cancel()
        if reachable:
            with suppress(UnavailableError):  # The lease runs out by itself.
                await store.leave_line(replica)
