"""Whom the runtime tells what happens."""


class Observer:
    """Hooks for metrics. They are called on the event loop, and must be quick."""

    def stepped(self, *, batches: int, seconds: float, refined: bool) -> None:
        """This process took `seconds` to solve and store one step, shared by `batches` batches."""

    def happened(self, event: str) -> None:
        """One of `EVENTS` took place."""


EVENTS = ("load", "eviction", "checkpoint", "conflict", "repair", "divergence")
