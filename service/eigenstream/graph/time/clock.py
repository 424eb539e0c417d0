"""A graph's clock, and how long its contributions last."""

from typing import NamedTuple, Self

# With no window, a contribution is dropped at a millionth of its weight.
HALF_LIVES_KEPT = 20
# Stored weights double with each half-life. After so many, all are scaled back. Without a longer
# window the graph has been replaced by then, so that pass costs less than the edges' arrival did.
HALF_LIVES_PER_EPOCH = 32


class Lifetime(NamedTuple):
    """A graph's two settings, in seconds."""

    window: float | None = None
    half_life: float | None = None

    @property
    def horizon(self) -> float | None:
        """The age at which a contribution expires; None if it never does."""
        if self.window is None and self.half_life is not None:
            return HALF_LIVES_KEPT * self.half_life
        return self.window


class Clock(NamedTuple):
    """The latest time that a graph has seen.

    Decay would change every weight in every batch. So a weight is stored as it was, or would have
    been, at the `epoch`, and is multiplied by `decay` on the way out.
    """

    lifetime: Lifetime = Lifetime()
    time: float | None = None
    epoch: float = 0.0
    follows_wall_clock: bool = False  # whether the last batch came without a time

    @property
    def half_lives(self) -> float:
        """Since the epoch."""
        half_life = self.lifetime.half_life
        return (
            0.0 if half_life is None or self.time is None else (self.time - self.epoch) / half_life
        )

    @property
    def decay(self) -> float:
        """What a stored weight of 1 is worth now."""
        return float(2.0**-self.half_lives)

    @property
    def cutoff(self) -> float:
        """The latest time that has expired."""
        horizon = self.lifetime.horizon
        return -float("inf") if horizon is None or self.time is None else self.time - horizon

    def moved_to(self, time: float, follows_wall_clock: bool) -> Self:
        """It never runs backwards."""
        if self.time is None:
            return type(self)(self.lifetime, time, time, follows_wall_clock)
        return type(self)(self.lifetime, max(time, self.time), self.epoch, follows_wall_clock)
