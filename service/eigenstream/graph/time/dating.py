"""Which time each edge of a batch has. Only `received_at` takes the wall clock, to be logged."""

from dataclasses import replace

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import TIMES_OF, Batch
from eigenstream.graph.time.clock import Clock

# A time further ahead of the wall clock is refused: one stamp in milliseconds would empty a graph.
MAX_SECONDS_AHEAD = 86_400
# Before the year 1. Up to here, a float holds a time to well under a millisecond.
EARLIEST_TIME = -1e11

_NO_TIMES = {times: np.empty(0) for times in TIMES_OF.values()}


def received_at(batch: Batch, now: float, clock: Clock) -> Batch:
    """The batch as it is applied and logged: with the wall clock if it needs that.

    One that adds no edge must not bring old events to today, so it takes their clock's time.
    """
    lifetime = clock.lifetime
    if has_times(batch):
        _check_times(batch, now)
        if lifetime.horizon is None:
            return replace(batch, time=latest_time(batch), **_NO_TIMES)  # type: ignore[arg-type]
    if leaves_clock_alone(batch):
        return batch
    if not (_adds_or_dates_edges(batch) or clock.follows_wall_clock):
        return replace(batch, time=clock.time)
    if lifetime.horizon is not None and batch.received is None and needs_wall_clock(batch):
        return replace(batch, received=now)
    return batch


def has_times(batch: Batch) -> bool:
    own = len(batch.add_times) or len(batch.increment_times) or len(batch.remove_times)
    return bool(own) or batch.time is not None


def leaves_clock_alone(batch: Batch) -> bool:
    """Setting attributes, or passing over a bad message, moves no clock of either kind."""
    if _adds_or_dates_edges(batch):
        return False
    return batch.attributes is not None or bool(batch.offsets and not batch.size)


def _adds_or_dates_edges(batch: Batch) -> bool:
    return bool(len(batch.add_edges) or len(batch.increment_edges) or has_times(batch))


def needs_wall_clock(batch: Batch) -> bool:
    """Whether it has no time at all, or none for one of its contributions."""
    if batch.time is not None:
        return False
    lists = (batch.add_edges, batch.add_times), (batch.increment_edges, batch.increment_times)
    return not has_times(batch) or any(
        len(times) < len(edges) or np.isnan(times).any() for edges, times in lists
    )


def latest_time(batch: Batch) -> float:
    """Minus infinity if it has none."""
    latest = batch.received if batch.time is None else batch.time
    latest = -np.inf if latest is None else latest
    for times in batch.add_times, batch.increment_times, batch.remove_times:
        if len(times):
            latest = float(np.fmax.reduce(times, initial=latest))
    return latest


def times_of(batch: Batch, own: Floats, count: int) -> Floats:
    """A time for each of the `count` edges of a list, given its column of times."""
    fallback = batch.received if batch.time is None else batch.time
    if fallback is None:
        return own
    return np.where(np.isnan(own), fallback, own) if len(own) else np.full(count, fallback)


def without_expired(batch: Batch, cutoff: float) -> Batch:
    """The batch less the contributions that come too late to count."""
    fallback = batch.received if batch.time is None else batch.time
    in_time = fallback is None or fallback > cutoff
    for kind in "add", "increment":
        edges, own = getattr(batch, f"{kind}_edges"), getattr(batch, f"{kind}_times")
        if not len(edges) or (in_time and not len(own)):
            continue
        times = times_of(batch, own, len(edges))
        if not (kept := times > cutoff).all():
            columns = {"edges": edges, "times": times, "weights": getattr(batch, f"{kind}_weights")}
            batch = replace(batch, **{f"{kind}_{name}": one[kept] for name, one in columns.items()})
    return batch


def _check_times(batch: Batch, now: float) -> None:
    most = now + MAX_SECONDS_AHEAD
    if batch.time is not None and not EARLIEST_TIME <= batch.time <= most:
        raise _out_of_range("time", batch.time, now)
    for key, column in TIMES_OF.items():
        times = getattr(batch, column)
        if len(times) and (outside := (times < EARLIEST_TIME) | (times > most)).any():
            place = int(outside.argmax())
            raise _out_of_range(f"{key}[{place}]", times[place], now)


def _out_of_range(place: str, time: float, now: float) -> InvalidInputError:
    fault = "lies before the year 1"
    if time > now:
        fault = f"is more than a day ahead of this machine's clock, {now:.0f}"
    return InvalidInputError(
        f"{place}: the time {time:.15g} {fault}. Give Unix seconds, not milliseconds.",
        code="invalid_time",
    )
