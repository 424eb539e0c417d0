"""A thread that does some tasks in order, and exists only while it has any."""

import atexit
import threading
import weakref
from collections import deque
from collections.abc import Callable

from eigenstream.spectral.linalg.parallel import Pace, paced, serial_blas


class _Line:
    """What the thread shares with its `Worker`, which it must not keep alive."""

    def __init__(self) -> None:
        self.tasks: deque[Callable[[], None]] = deque()
        self.pace, self.lock = Pace(), threading.Lock()
        self.thread: threading.Thread | None = None
        self.failure: BaseException | None = None

    def drain(self) -> None:
        with serial_blas(), paced(self.pace):
            while True:
                with self.lock:
                    if not self.tasks or self.failure or self.pace.cancelled:
                        self.tasks.clear()
                        self.thread = None
                        return
                    task = self.tasks.popleft()
                try:
                    task()
                except BaseException as failure:
                    self.failure = failure.with_traceback(None)
                del task

    def join(self) -> None:
        if (thread := self.thread) is not None and thread is not threading.current_thread():
            thread.join()

    def cancel(self) -> None:
        self.pace.cancelled = True


_lines: "weakref.WeakSet[_Line]" = weakref.WeakSet()


class Worker:
    """It leaves a core free until someone waits for it. Dropping it ends its work."""

    def __init__(self) -> None:
        self._line = _Line()
        _lines.add(self._line)
        weakref.finalize(self, self._line.cancel)

    def submit(self, task: Callable[[], None]) -> None:
        line = self._line
        with line.lock:
            line.tasks.append(task)
            if line.thread is None:
                line.thread = threading.Thread(
                    target=line.drain, name="eigenstream-background", daemon=True
                )
                line.thread.start()

    def wait(self) -> None:
        """Until all tasks are done. It raises what one of them raised."""
        line = self._line
        line.pace.awaited = True
        line.join()
        line.pace.awaited = False
        if line.failure is not None:
            raise line.failure


@atexit.register
def _stop_all() -> None:
    """A thread that is inside BLAS while the library unloads would crash the process."""
    for line in list(_lines):
        line.cancel()
        line.join()
