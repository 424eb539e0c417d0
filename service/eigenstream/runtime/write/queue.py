"""The writes that wait for one graph, and which of them may share a step."""

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from eigenstream.errors import BusyError
from eigenstream.runtime.write.requests import AddBatch, Replace, Write

# A step's cost grows faster than its changes, so sharing one stops paying at about this size.
MAX_SHARED_CHANGES = 4096
MAX_SHARED_BATCHES = 256
# Roughly what one change takes while it waits, its share of the node ids included.
BYTES_PER_CHANGE = 48
# Seconds without a new batch after which the next step waits for no more.
MAX_ARRIVAL_GAP = 0.003


class WriteQueue:
    """First in, first out, and bounded in number and size. A lone write is always taken."""

    def __init__(self, *, max_writes: int, max_bytes: int) -> None:
        self.opened_at = time.time()
        self._writes: deque[Write] = deque()
        self._max_writes = max_writes
        self._max_changes = max_bytes // BYTES_PER_CHANGE
        self._changes = 0
        self._arrived = asyncio.Event()
        self._last_group = 0
        self._last_taken_at = 0.0

    def __len__(self) -> int:
        return len(self._writes)

    @property
    def first(self) -> Write:
        return self._writes[0]

    def add(self, write: Write) -> None:
        size = _size(write)
        if self._writes and (
            len(self._writes) >= self._max_writes or self._changes + size > self._max_changes
        ):
            raise BusyError(
                f"{len(self._writes)} writes are waiting for this graph, and this one was not "
                "taken. Send it again shortly."
            )
        self._writes.append(write)
        self._changes += size
        self._arrived.set()

    async def wait_for_more_batches(self) -> None:
        """After a step, give its clients a moment to send their next batches.

        Otherwise busy clients settle into two groups that take turns, and pay for two steps
        where one would do. A lone client never waits, and nobody waits longer than a step took.
        """
        expected = min(self._last_group + len(self._writes), MAX_SHARED_BATCHES, self._max_writes)
        if expected <= 1 or not self._last_group:
            return
        deadline = 2 * time.monotonic() - self._last_taken_at
        with suppress(TimeoutError):
            while len(self._writes) < expected and self._changes < MAX_SHARED_CHANGES:
                self._arrived.clear()
                async with asyncio.timeout(min(MAX_ARRIVAL_GAP, deadline - time.monotonic())):
                    await self._arrived.wait()

    def fail(self, error: Exception) -> None:
        """The graph could not be reached, so all would fail alike, each after its own time-out.

        A snapshot further back still gets its try: it may be there to mend that very fault.
        """
        while self._writes:
            self.take().settle(error)
            if self._writes and isinstance(self.first, Replace):
                break

    def put_back(self, writes: Sequence[Write]) -> None:
        self._writes.extendleft(reversed(writes))
        self._changes += sum(map(_size, writes))
        self._last_group = 0

    def take(self) -> Write:
        write = self._writes.popleft()
        self._changes -= _size(write)
        self._last_group = 0
        return write

    def take_group(self, first: AddBatch) -> list[AddBatch]:
        """`first`, and the batches next in line that can share its step."""
        group, changes = [first], first.batch.size
        keys = {first.idempotency and first.idempotency.key}
        while self._writes and not first.alone and len(group) < MAX_SHARED_BATCHES:
            write = self.first
            if not isinstance(write, AddBatch) or write.alone:
                break
            changes += write.batch.size
            # A repeat must find the first use of its key stored.
            key = write.idempotency and write.idempotency.key
            if changes > MAX_SHARED_CHANGES or (key is not None and key in keys):
                break
            keys.add(key)
            group.append(write)
            self.take()
        self._last_group, self._last_taken_at = len(group), time.monotonic()
        return group


def _size(write: Write) -> int:
    return write.batch.size if isinstance(write, AddBatch) else 0
