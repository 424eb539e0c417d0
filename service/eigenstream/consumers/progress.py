"""What a consumer has done, and when it says so."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from eigenstream.consumers.messages import Refused
from eigenstream.consumers.sources.base import Origin

# A warning of one kind is given at most this often, so that an outage does not flood a log.
REPEAT_SECONDS = 30.0
# So many bad messages in a row are no slips: the consumer does not fit its source.
LONG_RUN = 10


@dataclass(frozen=True, slots=True)
class Report:
    """Counts since this consumer started. `rate` is in messages a second since the last report."""

    version: int
    messages: int
    batches: int
    rate: float
    lag: int | None
    dead_letters: int
    trimmed: int


class Progress:
    """Counts messages, and reports every `interval` seconds while there is anything to tell."""

    def __init__(
        self,
        on_report: Callable[[Report], None],
        on_warning: Callable[[str], None],
        interval: float,
    ) -> None:
        self._on_report, self._on_warning, self._interval = on_report, on_warning, interval
        # Messages in the source that the graph does not have yet; None before the first read.
        self.lag: int | None = None
        self.messages = self.dead_letters = self.batches = 0
        self._version = self._trimmed = self._bad_in_a_row = 0
        self._last: Report | None = None
        self._reported_at = time.monotonic()
        self._warned_at: dict[str, float] = {}

    def note_messages(
        self, messages: int, letters: Sequence[tuple[Origin, Refused]], kept_in: str
    ) -> None:
        self.messages += messages
        self.dead_letters += len(letters)
        self.lag = max(0, (self.lag or 0) - messages)
        for origin, refused in letters:
            self.warn(
                f"The message at {origin.offset} of {origin.source} was set aside in {kept_in}: "
                f"{refused.detail}",
                refused.code,
            )
        self._bad_in_a_row = self._bad_in_a_row + messages if len(letters) == messages else 0
        if self._bad_in_a_row >= LONG_RUN:
            self.warn(
                f"The last {self._bad_in_a_row:,} messages were all set aside in {kept_in}, so the "
                "graph is getting nothing. Check their form against --source-field, --other-fields "
                f"and --time-unit. The latest: {letters[-1][1].detail}",
                "bad_run",
            )

    def note_trimmed(self, count: int, where: str) -> None:
        self._trimmed += count
        self._on_warning(
            f"{count:,} message(s) {where} were trimmed before they were read, "
            "and are not in the graph. Keep messages longer, or consume sooner."
        )

    def warn(self, message: str, kind: str | None) -> None:
        """Pass a warning on, unless one of its kind was given a moment ago."""
        if kind is not None:
            now = time.monotonic()
            if kind in self._warned_at and now - self._warned_at[kind] < REPEAT_SECONDS:
                return
            self._warned_at[kind] = now
        self._on_warning(message)

    def tick(self, version: int) -> None:
        self._version = version
        if time.monotonic() - self._reported_at >= self._interval:
            self.report()

    def report(self) -> None:
        now = time.monotonic()
        new = self.messages - (self._last.messages if self._last else 0)
        rate = round(new / max(now - self._reported_at, 1e-6), 1)
        counts = self.messages, self.batches, rate, self.lag, self.dead_letters, self._trimmed
        if (report := Report(self._version, *counts)) != self._last:
            self._on_report(report)
        self._last, self._reported_at = report, now
