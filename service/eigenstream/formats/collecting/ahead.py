"""Using a second core for work that Arrow and NumPy do without the interpreter's lock."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Starting a thread takes longer than reading a small file does.
MIN_THREADED_BYTES = 1 << 22
# Each result that waits holds memory.
MAX_AHEAD = 3


def map_ahead(work: Callable[[Item], Result], items: Iterable[Item], size: int) -> Iterator[Result]:
    """As `map`, but if the items have many bytes in all, a thread works ahead of the caller."""
    if size < MIN_THREADED_BYTES:
        yield from map(work, items)
        return
    with ThreadPoolExecutor(1, "reader") as thread:
        waiting: deque[Future[Result]] = deque()
        for item in items:
            waiting.append(thread.submit(work, item))
            if len(waiting) > MAX_AHEAD:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
