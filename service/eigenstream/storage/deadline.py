"""A time-out that does not blame Redis for this process's own pauses."""

import asyncio
import time
from types import TracebackType

# A timer this many seconds late shows that the event loop stood still, as it does while another
# thread parses a huge body. The reply may have been waiting all along.
LATE_SECONDS = 0.1
MAX_EXTENSIONS = 3


class Deadline:
    """Like `asyncio.timeout`, but it starts over if the loop stood still when it ran out."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._timeout = asyncio.timeout(None)

    async def __aenter__(self) -> None:
        await self._timeout.__aenter__()
        self._arm(MAX_EXTENSIONS)

    async def __aexit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self._timer.cancel()
        await self._timeout.__aexit__(kind, error, traceback)

    def _arm(self, extensions: int) -> None:
        due = time.monotonic() + self._seconds
        self._timer = asyncio.get_running_loop().call_later(
            self._seconds, self._expire, due, extensions
        )

    def _expire(self, due: float, extensions: int) -> None:
        if extensions and time.monotonic() - due > LATE_SECONDS:
            self._arm(extensions - 1)
        else:
            self._timeout.reschedule(0)
