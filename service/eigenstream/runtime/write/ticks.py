"""Moving the clock of a graph that follows the server's, when someone looks and no write does.

A tick is an empty batch in the log. Whether it is still due is decided on the state that it is
committed to, so of several replicas that try, one logs it. A graph that nobody looks at has none.
"""

import asyncio
import logging
import time

from eigenstream.errors import EigenstreamError
from eigenstream.graph.batch import Batch
from eigenstream.runtime.housekeeping import RETRY_SECONDS
from eigenstream.runtime.write.requests import AddBatch, NotDueError
from eigenstream.runtime.write.writer import Writer

logger = logging.getLogger(__name__)

# A read waits for a tick that is later than this. One that is on time goes on beside the read.
OVERDUE_SECONDS = 0.5


class Ticker:
    """All who look at one graph share one tick."""

    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._ticks: dict[str, asyncio.Task[None]] = {}

    async def catch_up(
        self, graph_id: str, due: float | None, patience: float | None = None
    ) -> bool:
        """Tick if that is `due`. True if it waited for the tick, for at most `patience` seconds."""
        # Writes move the clock too, so the time that they have taken does not count as lateness.
        queue = self._writer.queues.get(graph_id)
        now = time.time() if queue is None else queue.opened_at
        if due is None or now < due:
            return False
        is_overdue = now > due + OVERDUE_SECONDS
        if graph_id not in self._ticks and (is_overdue or queue is None):
            self._ticks[graph_id] = asyncio.create_task(self._tick(graph_id))
        if is_overdue:
            await asyncio.wait([self._ticks[graph_id]], timeout=patience)
        return is_overdue

    async def _tick(self, graph_id: str) -> None:
        try:
            await self._writer.submit(graph_id, AddBatch(batch=Batch(), is_tick=True))
        except NotDueError:
            pass
        except Exception as error:
            if not isinstance(error, EigenstreamError):
                logger.exception("The clock could not be moved.", extra={"graph": graph_id})
            # Until then reads find this tick done, and go on with the clock as it is.
            asyncio.get_running_loop().call_later(RETRY_SECONDS, self._ticks.pop, graph_id)
            return
        del self._ticks[graph_id]
