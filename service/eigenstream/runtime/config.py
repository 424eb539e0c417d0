"""Where the runtime keeps its state, what it refuses, and whom it tells what happens."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True, kw_only=True)
class RuntimeConfig:
    """Without a `redis_url`, an embedded server keeps its files in `data_dir`."""

    data_dir: Path
    redis_url: str | None = None
    # Seconds to wait for one reply from Redis.
    redis_timeout: float = 5.0
    # Bytes for the graphs in memory, and so for the largest one. None is half the machine's.
    memory_budget: int | None = None
    max_k: int = 1024
    # Writes that may wait for one graph.
    max_queued_batches: int = 1024
    # Seconds for which an idempotency key is remembered, and how many are for one graph.
    idempotency_ttl: float = 86_400.0
    max_idempotency_keys: int = 100_000
    # A checkpoint is due when replaying the log would take this many seconds.
    checkpoint_after: float = 5.0


class Observer:
    """Hooks for metrics. They are called on the event loop, and must be quick."""

    def stepped(self, *, batches: int, seconds: float, refined: bool) -> None:
        """This process took `seconds` to solve and store one step, shared by `batches` batches."""

    def happened(self, event: str) -> None:
        """One of `EVENTS` took place."""


EVENTS = ("load", "eviction", "checkpoint", "conflict", "repair", "divergence")
