"""Moving a graph's clock, as part of an edit: what expires leaves by ordinary removals."""

from itertools import filterfalse

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import MAX_WEIGHT, MIN_WEIGHT, Batch
from eigenstream.graph.edit import Applied, Edit
from eigenstream.graph.graph import Graph
from eigenstream.graph.keys import LOW_BITS, distinct
from eigenstream.graph.time.clock import HALF_LIVES_PER_EPOCH, Clock, Lifetime
from eigenstream.graph.time.dating import (
    has_times,
    latest_time,
    leaves_clock_alone,
    without_expired,
)
from eigenstream.graph.time.ledger import Contributions, Ledger
from eigenstream.graph.weights import without_tiny_weights

# With no writes, a batch moves the clock when an edge has expired, or the weights have fallen by
# 0.7%. It comes at most once a second, or up to ten times as often for a window of a few seconds.
TICK_HALF_LIVES = 0.01
TICK_SECONDS = 1.0

_NO_SLOTS = np.empty(0, np.int64)


def keep_times(graph: Graph, lifetime: Lifetime) -> None:
    """Prepare a new graph for its settings."""
    graph.clock = Clock(lifetime)
    if lifetime.horizon is not None:
        graph.ledger = Ledger(Contributions.none(), 0)


def apply_at_its_time(edit: Edit, batch: Batch, *, allow_negative: bool) -> Applied:
    """Move the clock and apply a batch that has been through `received_at`: all, or none."""
    graph = edit.graph
    if leaves_clock_alone(batch):
        return edit.apply(batch, allow_negative=allow_negative)
    if graph.ledger is None:
        applied = edit.apply(batch, allow_negative=allow_negative)
        if has_times(batch):
            edit.set_clock(graph.clock.moved_to(latest_time(batch), False))
        elif graph.clock.time is not None:
            edit.set_clock(Clock())
        return applied
    if batch.received is None and not has_times(batch):  # No edge has started the clock yet.
        return edit.apply(batch, allow_negative=allow_negative)

    batch, zeroed = without_tiny_weights(batch)
    if not allow_negative:
        _refuse_negative_contributions(batch)
    with edit.journal:
        clock = graph.clock.moved_to(latest_time(batch), batch.received is not None)
        expired, bare = _advance(edit, graph.ledger, clock)
        deserted = edit.deserted(bare) if len(bare) else []
        in_time = without_expired(batch, clock.cutoff)
        _make_room(edit, graph.ledger, len(in_time.add_edges) + len(in_time.increment_edges))
        ignored = edit.apply(in_time).ignored + batch.size - in_time.size
        if len(bare):  # Only now, so that a node which gets a new edge keeps its slot.
            edit.retire(bare, _unnamed(deserted, batch))
    return Applied(ignored, zeroed, expired)


def change_lifetime(edit: Edit, lifetime: Lifetime, now: float) -> None:
    """Weigh every contribution by new settings. With none, each edge keeps its present weight."""
    graph, clock, ledger = edit.graph, edit.graph.clock, edit.graph.ledger
    if lifetime.horizon is None:
        keys, stored = _edges(graph)
        sizes = np.clip(abs(stored) * clock.decay, MIN_WEIGHT, MAX_WEIGHT)
        edit.write_all(keys, np.copysign(sizes, stored))
        edit.set_ledger(None)
        edit.set_clock(
            Clock() if clock.follows_wall_clock else Clock(Lifetime(), clock.time, clock.epoch)
        )
        return
    if ledger is None:
        keys, weights = _edges(graph)
        if clock.time is None and len(keys):
            clock = clock.moved_to(now, follows_wall_clock=True)
        times = np.full(len(keys), clock.time or 0.0)
        edit.set_ledger(ledger := Ledger(Contributions(keys, times, weights), graph.slot_count))
    # The stored weights are still those of the old half-life.
    _, bare = _expire(edit, ledger, clock._replace(lifetime=lifetime).cutoff)
    _begin_epoch(edit, ledger, clock._replace(lifetime=lifetime))
    edit.retire(bare, edit.deserted(bare))


def ages_briefly(graph: Graph, time: float, coming: int, most: int) -> bool:
    """Whether moving the clock to `time` and adding some contributions touches `most` others."""
    if graph.ledger is None:
        return True
    clock = graph.clock.moved_to(time, False)
    return (
        clock.half_lives <= HALF_LIVES_PER_EPOCH
        and graph.ledger.suits(coming)
        and graph.ledger.expires_at_most(most, clock.cutoff)
    )


def next_tick(graph: Graph) -> float | None:
    """When a graph that follows the wall clock should next be moved by an empty batch."""
    clock, oldest = graph.clock, graph.ledger.oldest_time if graph.ledger else None
    horizon, half_life = clock.lifetime.horizon, clock.lifetime.half_life
    if not clock.follows_wall_clock or clock.time is None or oldest is None or horizon is None:
        return None
    due = oldest + horizon
    if half_life is not None:
        due = min(due, clock.time + TICK_HALF_LIVES * half_life)
    return max(due, clock.time + min(TICK_SECONDS, max(horizon / 10, TICK_SECONDS / 10)))


def _advance(edit: Edit, ledger: Ledger, clock: Clock) -> tuple[int, Ints]:
    expired, bare = _expire(edit, ledger, clock.cutoff)
    if clock.half_lives > HALF_LIVES_PER_EPOCH:
        _begin_epoch(edit, ledger, clock)
    else:
        edit.set_clock(clock)
    return expired, bare


def _expire(edit: Edit, ledger: Ledger, cutoff: float) -> tuple[int, Ints]:
    """Returns how many edges went, and the slots that were left with no contribution."""
    trail = ledger.expire(cutoff, edit.journal)
    if not len(trail):
        return 0, _NO_SLOTS
    keys, emptied = edit.follow(ledger, trail)
    if not len(ledger):
        edit.mark_all_changed()
    ends = np.concatenate([keys >> 32, keys & LOW_BITS])
    bare = ends[ledger.held[ends] == 0]
    return emptied, distinct(bare) if len(bare) else bare


def _begin_epoch(edit: Edit, ledger: Ledger, clock: Clock) -> None:
    """Store every weight as it is at the clock's time."""
    clock = clock._replace(epoch=clock.time or 0.0)
    edit.set_clock(clock)
    edit.write_all(*ledger.weigh_all(clock))


def _unnamed(ids: list[str], batch: Batch) -> list[str]:
    """Those that the batch does not itself add or remove as nodes."""
    places = [*batch.add_nodes.tolist(), *batch.remove_nodes.tolist()]
    named = set(map(batch.names.__getitem__, places))
    return list(filterfalse(named.__contains__, ids)) if named else ids


def _make_room(edit: Edit, ledger: Ledger, coming: int) -> None:
    if not ledger.suits(coming):
        edit.set_ledger(Ledger(ledger.contributions(), edit.graph.slot_count, coming))


def _edges(graph: Graph) -> tuple[Ints, Floats]:
    """Every edge's key, in order, and its stored weight."""
    rows = graph.rows().packed()
    lower = rows.row_of_entries().astype(np.int64)
    once = lower <= rows.columns
    return lower[once] << 32 | rows.columns[once], rows.weights[once]


def _refuse_negative_contributions(batch: Batch) -> None:
    """One would be left alone when those before it expire, and expiry cannot be refused."""
    for key, weights in (
        ("add_edges", batch.add_weights),
        ("increment_edges", batch.increment_weights),
    ):
        if len(weights) and weights.min() < 0:
            place = int(weights.argmin())
            raise InvalidInputError(
                f"{key}[{place}]: the weight {weights[place]:g} would make the edge negative once "
                "its earlier contributions expire, but a Laplacian is tracked. Set the lower "
                'weight with add_edges, or set the graph\'s operators to ["adjacency"].',
                code="negative_weight",
            )
