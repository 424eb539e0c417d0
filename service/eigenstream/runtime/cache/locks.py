"""A lock for many readers or one writer, on the event loop."""

import asyncio
from collections import deque


class ReadWriteLock:
    """First come, first served: a stream of reads cannot starve a write, nor the reverse."""

    def __init__(self) -> None:
        self._readers = 0
        self._written = False
        self._line: deque[tuple[bool, asyncio.Future[None]]] = deque()
        self.reading = _Side(self, exclusive=False)
        self.writing = _Side(self, exclusive=True)

    async def acquire(self, exclusive: bool) -> None:
        if not self._line and self._try_enter(exclusive):
            return
        admitted = asyncio.get_running_loop().create_future()
        self._line.append((exclusive, admitted))
        try:
            await admitted
        except asyncio.CancelledError:
            if admitted.cancelled():
                self._admit()
            else:
                self.release(exclusive)
            raise

    def release(self, exclusive: bool) -> None:
        if exclusive:
            self._written = False
        else:
            self._readers -= 1
        self._admit()

    def _try_enter(self, exclusive: bool) -> bool:
        if self._written or (exclusive and self._readers):
            return False
        if exclusive:
            self._written = True
        else:
            self._readers += 1
        return True

    def _admit(self) -> None:
        while self._line:
            exclusive, admitted = self._line[0]
            if not admitted.cancelled():
                if not self._try_enter(exclusive):
                    return
                admitted.set_result(None)
            self._line.popleft()


class _Side:
    def __init__(self, lock: ReadWriteLock, *, exclusive: bool) -> None:
        self._lock = lock
        self._exclusive = exclusive

    async def __aenter__(self) -> None:
        await self._lock.acquire(self._exclusive)

    async def __aexit__(self, *_: object) -> None:
        self._lock.release(self._exclusive)
