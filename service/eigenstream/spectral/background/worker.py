"""A thread that takes a result through some tasks in order, and exists only while it has any."""

import atexit
import logging
import threading
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from eigenstream.spectral.linalg.parallel import Pace, paced, serial_blas

logger = logging.getLogger(__name__)

T = TypeVar("T")


class _Line:
    """What the thread shares with its `Worker`, which it must not keep alive."""

    def __init__(self, result: object) -> None:
        self.result: Any = result
        self.tasks: deque[Callable[[Any], object]] = deque()
        self.pace, self.lock = Pace(), threading.Lock()
        self.thread: threading.Thread | None = None

    def do_next(self) -> None:
        """A task that fails stays first in line."""
        self.result = self.tasks[0](self.result)
        self.tasks.popleft()

    def drain(self) -> None:
        try:
            with serial_blas(), paced(self.pace):
                while self._has_more():
                    self.do_next()
        except Exception:  # `thread` stays set, so no other starts.
            if not self.pace.cancelled:
                logger.exception("Work in the background failed. It is done again when it is due.")

    def _has_more(self) -> bool:
        with self.lock:
            if not self.tasks or self.pace.cancelled:
                self.thread = None
            return self.thread is not None

    def join(self) -> None:
        if (thread := self.thread) is not None:
            thread.join()

    def cancel(self) -> None:
        self.pace.cancelled = True


_lines: "weakref.WeakSet[_Line]" = weakref.WeakSet()


class Worker(Generic[T]):
    """It leaves a core free until someone waits for it. Dropping it ends its work."""

    def __init__(self, result: T | None = None) -> None:
        self._line = _Line(result)
        _lines.add(self._line)
        weakref.finalize(self, self._line.cancel)

    @property
    def is_busy(self) -> bool:
        return (thread := self._line.thread) is not None and thread.is_alive()

    def submit(self, task: Callable[[T], T], start: bool = True) -> None:
        """It gets the result so far. If it raises, it must have left that as it was."""
        line = self._line
        with line.lock:
            line.tasks.append(task)
            if start and line.thread is None:
                line.thread = threading.Thread(
                    target=line.drain, name="eigenstream-background", daemon=True
                )
                line.thread.start()

    def put_off(self) -> None:
        """Stop the thread, and leave its tasks to `result`."""
        self._line.cancel()
        self._line.join()

    def result(self) -> T:
        """What the thread failed at is done here, so a failure never changes the numbers."""
        line = self._line
        line.pace.awaited = True
        line.join()
        line.pace.awaited = False
        with line.lock, serial_blas():  # A checkpoint may ask for a probe's result too.
            while line.tasks:
                line.do_next()
        result: T = line.result
        return result


@atexit.register
def _stop_all() -> None:
    """A thread that is inside BLAS while the library unloads would crash the process."""
    for line in list(_lines):
        line.cancel()
        line.join()
