"""What a consumer asks of a stream."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from eigenstream.consumers.messages import Message
from eigenstream.graph.offsets import Offset, Offsets

# Takes a warning and its kind. Those of one kind are not repeated at once; None is always shown.
Warn = Callable[[str, str | None], None]


class Origin(NamedTuple):
    """Where a message stands in its source, and what it held there."""

    source: str
    offset: Offset
    text: bytes
    key: bytes | None = None


class Page(Protocol):
    """The messages of one read, in order. There may be none."""

    @property
    def messages(self) -> Sequence[Message]: ...

    @property
    def lag(self) -> int:
        """How many messages the source holds beyond these."""

    @property
    def trimmed(self) -> Sequence[tuple[int, str]]:
        """Messages that left the source unread since the page before: how many, and where."""

    def reached(self, start: int, stop: int) -> Offsets:
        """The offsets after `messages[start:stop]`, which may be empty. Some may not have moved.

        Those after the last message also take in where the source moved with no message.
        """

    def origin(self, index: int) -> Origin: ...


class Source(Protocol):
    """A stream that keeps no position of its own: the graph's offsets say where to read.

    One thread uses it at a time. It raises UnavailableError for what may pass.
    """

    def owns(self, name: str) -> bool:
        """Whether an offset of this name is one of this source's."""

    def seek(self, offsets: Offsets) -> None:
        """Read on from these, and from the beginning where they have none. Contacts nobody."""

    def read(self, limit: int, wait: float) -> Page:
        """Up to `limit` messages: at once if there are any, else after up to `wait` seconds."""

    def close(self) -> None: ...
