"""Applying batches to a graph so that they can be taken back."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import Batch
from eigenstream.graph.change import Change, Rewritten
from eigenstream.graph.graph import Graph, Totals
from eigenstream.graph.history import OldEdges
from eigenstream.graph.keys import (
    LOW_BITS,
    both_ways,
    distinct,
    edge_keys,
    first_mentions,
    keys_of,
    last_mentions,
)
from eigenstream.graph.time.clock import Clock
from eigenstream.graph.time.dating import times_of
from eigenstream.graph.time.ledger import Contributions, Ledger
from eigenstream.graph.weights import CANCELLATION, check_range, without_tiny_weights
from eigenstream.jit import kernel

# Past this loss of size, the running volume is mostly rounding error and is summed again.
VOLUME_COLLAPSE = 1e-6
# The entries of so many edges are found again if needed, which leaves their memory to the solve.
MANY_EDGES = 500_000


class Applied(NamedTuple):
    ignored: int  # removals that found nothing to remove, and edges that had expired when they came
    zeroed: int  # weights too small to matter, which counted as 0
    expired: int = 0  # edges that went as the clock moved


class Edit:
    """Changes a graph in place, and remembers how to undo that."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self.nodes_before, self.edges_before = graph.row_count, graph.edge_count
        self.all_changed = False  # whether every edge has expired or been weighed anew
        self._change: Change | None = None
        self._undo: list[Callable[[], None]] = []
        self._written: list[Rewritten] = []
        self._born: list[int] = []
        self._died: list[int] = []

    @property
    def size(self) -> int:
        """How many edges and nodes changed, counting repeats."""
        return sum(len(one.keys) for one in self._written) + len(self._born) + len(self._died)

    def apply(self, batch: Batch, *, allow_negative: bool = True) -> Applied:
        """Apply all of the batch or none."""
        batch, zeroed = without_tiny_weights(batch)
        mark, self._change = len(self._undo), None
        try:
            ignored = self._remove_nodes(batch) + self._remove_edges(batch)
            slots = self._add_nodes(batch)
            if self.graph.ledger is None:
                self._set_edges(batch, slots)
                self._increment_edges(batch, slots)
            else:
                self._contribute(self.graph.ledger, batch, slots)
            self._check_weights(batch, slots, allow_negative)
        except BaseException:
            self.rollback(mark)
            raise
        return Applied(ignored, zeroed)

    def mark(self) -> int:
        """A point to roll back to."""
        return len(self._undo)

    def rollback(self, mark: int = 0) -> None:
        while len(self._undo) > mark:
            self._undo.pop()()

    def commit(self) -> None:
        # Freed only now, so that within one change a slot never passes from one node to another.
        self.graph.nodes.release(self._died)
        self.graph.drop_old_bookmarks()
        self._undo.clear()

    def change(self) -> Change:
        """The net change so far."""
        if self._change is None:
            self._change = self._net_change()
        return self._change

    # What `time/aging.py` does to a graph.

    def set_clock(self, clock: Clock) -> None:
        self._assign(self.graph, "clock", clock)

    def set_ledger(self, ledger: Ledger | None) -> None:
        self._assign(self.graph, "ledger", ledger)

    def mark_all_changed(self) -> None:
        self._assign(self, "all_changed", True)

    def write_all(self, keys: Ints, weights: Floats) -> None:
        """Give every edge a new weight."""
        if self._write(keys, weights):
            self.mark_all_changed()

    def follow(self, ledger: Ledger, trail: Ints) -> tuple[Ints, int]:
        """Write the weights that a change to the ledger led to.

        Returns the edges that it reached, and how many of them have gone.
        """
        self._undo.append(lambda: ledger.take_back(trail))
        keys, weights = ledger.weigh(trail, self.graph.adjacency, self.graph.clock)
        changed = self._write(keys, weights)
        return keys, changed and changed - int(np.count_nonzero(self._written[-1].after))

    def deserted(self, bare: Ints) -> list[str]:
        """The ids of the nodes that have no contribution, among those in some bare slots."""
        return list(filter(None, map(self.graph.nodes.names.__getitem__, bare.tolist())))

    def retire(self, bare: Ints, deserted: list[str]) -> None:
        """Remove the nodes that expiry left `deserted`, unless they have a contribution again."""
        slots = self.graph.nodes.find(deserted)
        if len(leaving := slots[self.graph.are_bare(slots)]):
            self._vacate(leaving.tolist())

    def _assign(self, owner: object, name: str, value: object) -> None:
        old = getattr(owner, name)
        setattr(owner, name, value)
        self._undo.append(lambda: setattr(owner, name, old))

    def _net_change(self) -> Change:
        if len(self._written) == 1:
            (edges,) = self._written
        else:
            keys = np.concatenate([np.empty(0, np.int64), *(one.keys for one in self._written)])
            before = np.concatenate([np.empty(0), *(one.before for one in self._written)])
            first = first_mentions(keys)
            edges = _rewritten(keys[first], before[first], self.graph.adjacency.read(keys[first]))
        return Change.of(edges, self._born, self._died, self.graph.nodes.alive)

    def _remove_nodes(self, batch: Batch) -> int:
        if not len(batch.remove_nodes):
            return 0
        nodes = self.graph.nodes
        slots = nodes.find(batch.names[index] for index in batch.remove_nodes.tolist())
        slots = distinct(slots[slots >= 0])
        rows = self.graph.adjacency.rows(slots).packed()
        keys = distinct(edge_keys(slots[rows.row_of_entries()], rows.columns.astype(np.int64)))
        self._clear(keys)
        if (ledger := self.graph.ledger) is not None and ledger.held[slots].any():
            self._clear(distinct(ledger.edges_at(slots)))  # Their sums are 0 for now.
        self._vacate(slots.tolist())
        return len(batch.remove_nodes) - len(slots)

    def _vacate(self, vacated: list[int]) -> None:
        """Empty some slots that have no edges left."""
        nodes, count = self.graph.nodes, len(self._died)
        names = nodes.vacate(vacated)
        self._died += vacated

        def undo() -> None:
            nodes.occupy(vacated, names)
            del self._died[count:]

        self._undo.append(undo)

    def _remove_edges(self, batch: Batch) -> int:
        if not len(batch.remove_edges):
            return 0
        ends = self.graph.nodes.find(batch.names)[batch.remove_edges]
        keys = distinct(edge_keys(*ends[(ends >= 0).all(axis=1)].T))
        return len(batch.remove_edges) - self._clear(keys)

    def _clear(self, keys: Ints) -> int:
        """Remove distinct edges. Returns how many there were."""
        if (ledger := self.graph.ledger) is not None:
            trail = ledger.cancel(keys)
            self._undo.append(lambda: ledger.take_back(trail))
        return self._write(keys, np.zeros(len(keys)))

    def _add_nodes(self, batch: Batch) -> Ints:
        """Create the nodes that the batch needs. Returns the slot of each of its names."""
        nodes = self.graph.nodes
        slots = nodes.find(batch.names)
        if not len(slots) or slots.min() >= 0:
            return slots
        missing = (needed_names(batch) & (slots < 0)).nonzero()[0]
        if len(missing):
            slot_count, free, count = self.graph.slot_count, nodes.free, len(self._born)
            slots[missing] = born = nodes.add([batch.names[index] for index in missing.tolist()])
            self._born += born

            def undo() -> None:
                nodes.undo_add(born, slot_count, free)
                del self._born[count:]

            self._undo.append(undo)
            with self.graph.latch:
                self.graph.adjacency.reserve(self.graph.slot_count)
        return slots

    def _set_edges(self, batch: Batch, slots: Ints) -> None:
        if len(batch.add_edges):
            keys = keys_of(slots, batch.add_edges)
            last = last_mentions(keys)
            self._write(keys[last], batch.add_weights[last])

    def _increment_edges(self, batch: Batch, slots: Ints) -> None:
        if len(batch.increment_edges):
            steps = batch.increment_weights
            keys, edge = np.unique(keys_of(slots, batch.increment_edges), return_inverse=True)
            before = self.graph.adjacency.read(keys)
            after = before + np.bincount(edge, steps)
            after[abs(after) <= CANCELLATION * (abs(before) + np.bincount(edge, abs(steps)))] = 0
            check_range("increment_edges", after[edge])
            self._write(keys, after)

    def _contribute(self, ledger: Ledger, batch: Batch, slots: Ints) -> None:
        """Set and increment the edges of a graph that keeps their times."""
        ledger.reserve(self.graph.slot_count)
        parts = [
            Contributions(keys_of(slots, edges), times_of(batch, times, len(edges)), weights)
            for edges, times, weights in (
                (batch.add_edges, batch.add_times, batch.add_weights),
                (batch.increment_edges, batch.increment_times, batch.increment_weights),
            )
            if len(edges)
        ]
        if parts:
            # Copied even if there is one part: the kernel is compiled for one kind of array.
            new = Contributions(*map(np.concatenate, zip(*parts, strict=True)))
            self.follow(ledger, ledger.enter(new, replacing=len(batch.add_edges)))

    def _check_weights(self, batch: Batch, slots: Ints, allow_negative: bool) -> None:
        if allow_negative or not self.graph.totals.negative_edges:
            return
        for key, edges in (
            ("increment_edges", batch.increment_edges),
            ("add_edges", batch.add_edges),
        ):
            weights = self.graph.adjacency.read(keys_of(slots, edges))
            if (weights < 0).any():
                place = int((weights < 0).nonzero()[0][-1])
                raise InvalidInputError(
                    f"{key}[{place}]: the edge would have the negative weight {weights[place]:g}, "
                    "but a Laplacian is tracked. Keep weights at 0 or above, or set the graph's "
                    'operators to ["adjacency"].',
                    code="negative_weight",
                )

    def _write(self, keys: Ints, weights: Floats) -> int:
        """Set distinct edges. Returns how many changed."""
        graph, totals = self.graph, self.graph.totals
        written = _rewritten(keys, graph.adjacency.read(keys), weights)
        keys, before, after, _ = written
        if not len(keys):
            return 0
        rows, columns, places = written.entries
        with graph.latch:
            graph.history.record(OldEdges(keys, before), 16 * len(keys))
            graph.adjacency.write(rows, columns, after.take(places))
        self._written.append(written)
        self._change = None

        def undo() -> None:
            rows, columns, places = self._written.pop().entries
            with graph.latch:
                graph.adjacency.write(rows, columns, before.take(places))
            graph.totals = totals

        self._undo.append(undo)
        edges, negative_edges, grown = _growth(keys, before, after)
        volume = totals.volume + grown
        if volume < VOLUME_COLLAPSE * totals.volume:
            volume = float(abs(graph.rows().packed().weights).sum())
        graph.totals = Totals(totals.edges + edges, totals.negative_edges + negative_edges, volume)
        return len(keys)


def needed_names(batch: Batch) -> Bools:
    """Which of its names a batch makes nodes of."""
    needed = np.zeros(len(batch.names), bool)
    needed[batch.add_nodes] = needed[batch.add_edges] = needed[batch.increment_edges] = True
    return needed


def _rewritten(keys: Ints, before: Floats, after: Floats) -> Rewritten:
    """Those of some edges that differ."""
    if np.count_nonzero(differs := before != after) < len(keys):
        keys, before, after = keys[differs], before[differs], after[differs]
    return Rewritten(keys, before, after, both_ways(keys) if len(keys) < MANY_EDGES else None)


@kernel
def _growth(keys: Ints, before: Floats, after: Floats) -> tuple[int, int, float]:
    """What new weights add to each of the graph's totals."""
    edges, negative_edges, volume = 0, 0, 0.0
    for place in range(len(keys)):
        old, new, is_loop = before[place], after[place], keys[place] >> 32 == keys[place] & LOW_BITS
        edges += int(new != 0) - int(old != 0)
        negative_edges += int(new < 0) - int(old < 0)
        volume += (abs(new) - abs(old)) * (1 if is_loop else 2)
    return edges, negative_edges, volume
