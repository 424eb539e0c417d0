"""The loop that reads a source and writes a graph."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from eigenstream.client.exchanges import pauses
from eigenstream.consumers.dead_letters import DeadLetters
from eigenstream.consumers.destination import Destination
from eigenstream.consumers.merging import MergedBatch
from eigenstream.consumers.messages import EdgeKind, Message, Refused
from eigenstream.consumers.progress import Progress
from eigenstream.consumers.sources.base import Page, Source
from eigenstream.errors import (
    ConflictError,
    EigenstreamError,
    InvalidInputError,
    TooLargeError,
    UnavailableError,
)
from eigenstream.graph.batch import Batch
from eigenstream.graph.offsets import Offsets

T = TypeVar("T")

# The first read is small, since messages may be large. Each full one multiplies the next.
FIRST_PAGE, PAGE_GROWTH = 64, 8
# How long one read of a quiet stream waits. A message ends the wait at once.
READ_SECONDS = 0.2
# How often the graph is looked at, in case its settings were changed or it was restored.
# Offsets that have found no batch to go with are sent then.
REFRESH_SECONDS = 5.0
FIRST_PAUSE_SECONDS, MAX_PAUSE_SECONDS = 0.05, 5.0
# Refusals that would meet any message, and so must not empty the stream into the dead letters.
NOT_THE_MESSAGES_FAULT = ("graph_too_large", "invalid_offsets", "invalid_settings")


class _MovedElsewhereError(Exception):
    """The graph does not stand where this consumer left it."""


@dataclass(slots=True)
class Consumer:
    """Applies each message of a source to a graph exactly once.

    It keeps nothing that a kill could lose. The graph's offsets say where to read, and each batch
    moves them in its own commit. The next page is read while the server works on this one, so a
    batch holds whatever has arrived meanwhile, up to `batch_size` changes. Bad messages alone make
    no batch, so that a run of them shares a version.
    """

    source: Source
    destination: Destination
    dead_letters: DeadLetters
    progress: Progress
    lone_edges: EdgeKind
    batch_size: int
    # Those that the held offsets pass. A restart must still know their dead letters.
    _held_messages: int = field(default=0, init=False)

    def run(self, *, until_caught_up: bool = False) -> None:
        try:
            self._run(until_caught_up)
        finally:
            if self.destination.held:
                with suppress(EigenstreamError):
                    self.destination.commit({}, {})

    def _run(self, until_caught_up: bool) -> None:
        self._patiently(self.destination.refresh)
        for pause in pauses(FIRST_PAUSE_SECONDS, MAX_PAUSE_SECONDS):
            try:
                self._follow(until_caught_up)
                return
            except _MovedElsewhereError:
                self.destination.held = {}
                self.progress.warn(
                    "The graph's offsets were moved by another consumer, a restore or a delete. "
                    "Reading on from there; nothing counts twice.",
                    "moved",
                )
            # Of two consumers, the one that loses stands back, so that the other keeps its pace.
            time.sleep(pause)
            self._patiently(self.destination.refresh)

    def _follow(self, until_caught_up: bool) -> None:
        """Read on from where the graph stands."""
        self.source.seek(self.destination.offsets)
        limit, refreshed_at = min(FIRST_PAGE, self.batch_size), time.monotonic()
        with ThreadPoolExecutor(1, "eigenstream-reader") as reader:
            ahead = reader.submit(self.source.read, limit, 0)
            while True:
                try:
                    page = ahead.result()
                except UnavailableError:
                    page = self._patiently(partial(self.source.read, limit, 0))
                limit = self._next_limit(limit, page.messages)
                if not (is_last := until_caught_up and not page.lag):
                    ahead = reader.submit(self.source.read, limit, READ_SECONDS)
                if time.monotonic() - refreshed_at > REFRESH_SECONDS:
                    self._check_stands_at(self.destination.offsets)
                    self._commit_held()
                    refreshed_at = time.monotonic()
                self._deliver_page(page)
                if is_last or self._held_messages >= self.batch_size:
                    self._commit_held()
                self.progress.tick(self.destination.version)
                if is_last:
                    return

    def _next_limit(self, limit: int, messages: Sequence[Message]) -> int:
        if not messages:
            return limit
        extra = sum(message.size for message in messages if type(message) is Batch)
        fitting = self.batch_size * len(messages) // (len(messages) + extra)
        return max(1, min(fitting, max(limit, PAGE_GROWTH * len(messages))))

    def _check_stands_at(self, expected: Offsets) -> None:
        self._patiently(self.destination.refresh)
        ours = {name for name in (*expected, *self.destination.offsets) if self.source.owns(name)}
        if any(expected.get(name) != self.destination.offsets.get(name) for name in ours):
            raise _MovedElsewhereError

    def _deliver_page(self, page: Page) -> None:
        count = len(page.messages)
        self.progress.lag = page.lag + count
        for trimmed, where in page.trimmed:
            self.progress.note_trimmed(trimmed, where)
        if count:
            self._deliver(page, list(page.messages), 0, count)
        else:
            self.destination.hold(page.reached(0, 0))

    def _deliver(self, page: Page, messages: list[Message], start: int, stop: int) -> None:
        """Commit these in order. A batch that is refused is halved until the fault is alone."""
        while start < stop:
            batch = MergedBatch(self.lone_edges, self.destination.horizon)
            end = batch.take(messages, start, stop, self.batch_size)
            # Before the offsets pass them, so that a kill cannot lose one.
            letters = [
                (page.origin(index), message)
                for index, message in enumerate(messages[start:end], start)
                if type(message) is Refused
            ]
            if letters:
                self._patiently(partial(self.dead_letters.add, letters))
            try:
                if changes := batch.body():
                    self._commit(changes, page.reached(start, end))
                else:
                    self.destination.hold(page.reached(start, end))
                    self._held_messages += end - start
            except (InvalidInputError, TooLargeError) as error:
                if error.code in NOT_THE_MESSAGES_FAULT:
                    raise
                if end - start == 1:
                    messages[start] = Refused(error.code, error.detail)
                    continue
                self._deliver(page, messages, start, middle := (start + end) // 2)
                self._deliver(page, messages, middle, end)
            else:
                self.progress.note_messages(end - start, letters, self.dead_letters.place)
                self.progress.tick(self.destination.version)
            start = end

    def _commit_held(self) -> None:
        if self.destination.held:
            self._commit({}, {})

    def _commit(self, changes: dict[str, Any], reached: Offsets) -> None:
        tries, expected = 0, self.destination.offsets_after(reached)

        def send() -> None:
            nonlocal tries
            tries += 1
            self.destination.commit(changes, reached)

        try:
            self._patiently(send)
        except ConflictError as error:
            if error.code != "offset_mismatch":
                raise
            if tries == 1:
                raise _MovedElsewhereError from None
            # An earlier try may have gone through, and only its reply been lost.
            self._check_stands_at(expected)
            self.destination.held = {}
        self._held_messages = 0
        self.progress.batches += 1

    def _patiently(self, act: Callable[[], T]) -> T:
        """Wait out a server or a source that is busy or away, for as long as that takes."""
        growing = pauses(FIRST_PAUSE_SECONDS, MAX_PAUSE_SECONDS)
        while True:
            try:
                return act()
            except UnavailableError as error:
                self.progress.warn(f"{error.detail} Waiting.", error.code)
                self.progress.tick(self.destination.version)
                wait = max(error.retry_after, next(growing))
            time.sleep(min(wait, MAX_PAUSE_SECONDS))
