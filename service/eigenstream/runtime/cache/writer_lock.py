"""The lock of whoever changes a graph in memory. Readers take it only to catch up."""

import asyncio


class WriterLock(asyncio.Lock):
    """A reader that needs a later state watches the holder, and so never queues behind a step."""

    def __init__(self) -> None:
        super().__init__()
        self._progress = asyncio.Event()

    def release(self) -> None:
        super().release()
        self.report_progress()

    def report_progress(self) -> None:
        self._progress.set()
        self._progress.clear()

    async def progress(self) -> None:
        """Wait until the holder has confirmed the head, or has left."""
        await self._progress.wait()
