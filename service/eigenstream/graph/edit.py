"""Applying batches to a graph so that they can be taken back."""

from typing import NamedTuple

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import Batch
from eigenstream.graph.change import Change, Changes, differing
from eigenstream.graph.graph import Graph
from eigenstream.graph.history import Journal
from eigenstream.graph.keys import (
    LOW_BITS,
    Entries,
    both_ways,
    distinct,
    edge_keys,
    keys_of,
    last_mentions,
)
from eigenstream.graph.readable import ALL, Totals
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


class NotQuickError(Exception):
    """More than a small edit and a light step is needed. Roll back, and go where there is time."""


class Edit:
    """Changes a graph in place. Its `journal` can take that back.

    A `quick` one gives up, rather than work for more than about a millisecond.
    """

    def __init__(self, graph: Graph, quick: bool = False) -> None:
        self.graph, self.journal, self._quick = graph, Journal(graph.history), quick
        self.nodes_before, self.edges_before = graph.row_count, graph.edge_count
        self.all_changed = False  # whether every edge has expired or been weighed anew
        self._made: list[Changes] = []
        self._forgotten = 0
        self._entries: Entries | None = None  # of the edges, if there was just one write
        self._change: Change | None = None

    @property
    def size(self) -> int:
        """How many edges and nodes changed, counting repeats."""
        return self._forgotten + sum(changes.size for changes in self._made)

    def allow_long_work(self) -> None:
        """Call before any work on the whole graph, and before a step that is not light."""
        if self._quick:
            raise NotQuickError

    def apply(self, batch: Batch, *, allow_negative: bool = True) -> Applied:
        """Apply all of the batch or none."""
        with self.journal:
            self._clear_attributes(batch)
            applied = self._change_nodes_and_edges(batch, allow_negative)
            self._set_attributes(batch)
        return applied

    def _change_nodes_and_edges(self, batch: Batch, allow_negative: bool) -> Applied:
        batch, zeroed = without_tiny_weights(batch)
        ignored = self._remove_nodes(batch) + self._remove_edges(batch)
        slots = self._add_nodes(batch)
        if self.graph.ledger is None:
            self._set_edges(batch, slots)
            self._increment_edges(batch, slots)
        else:
            self._contribute(self.graph.ledger, batch, slots)
        self._check_weights(batch, slots, allow_negative)
        return Applied(ignored, zeroed)

    def forget(self) -> None:
        """Give up the means to take back what was done, and to tell it. Only its size is kept."""
        self._forgotten, self._made, self._entries, self._change = self.size, [], None, None
        self.journal.commit()

    def commit(self) -> None:
        self.graph.nodes.commit()
        self.graph.members.commit()
        self.graph.drop_old_bookmarks()
        self.journal.commit()

    def change(self) -> Change:
        """The net change so far."""
        if self._change is None:
            self._change = Change.of(Changes.net(self._made), self.graph.nodes.alive, self._entries)
        return self._change

    # What `aging.py` does to a graph.

    def set_clock(self, clock: Clock) -> None:
        self.journal.assign(self.graph, "clock", clock)

    def set_ledger(self, ledger: Ledger | None) -> None:
        self.journal.assign(self.graph, "ledger", ledger)

    def mark_all_changed(self) -> None:
        self.journal.assign(self, "all_changed", True)

    def write_all(self, keys: Ints, weights: Floats) -> None:
        """Give every edge a new weight."""
        if self._write(keys, weights):
            self.mark_all_changed()

    def follow(self, ledger: Ledger, trail: Ints) -> tuple[Ints, int]:
        """Write the weights that a change to the ledger led to.

        Returns the edges that it reached, and how many of them have gone.
        """
        keys, weights = ledger.weigh(trail, self.graph.adjacency, self.graph.clock)
        changed = self._write(keys, weights)
        return keys, changed and changed - int(np.count_nonzero(self._made[-1].new_weights))

    def deserted(self, bare: Ints) -> list[str]:
        """The ids of the nodes that have no contribution, among those in some bare slots."""
        return list(filter(None, self.graph.nodes.ids(bare)))

    def retire(self, bare: Ints, deserted: list[str]) -> None:
        """Remove the nodes that expiry left `deserted`, unless something holds them again."""
        slots = self.graph.nodes.find(deserted)
        self._vacate(slots[self.graph.are_bare(slots) & ~self.graph.attributes.any_at(slots)])

    def _clear_attributes(self, batch: Batch) -> None:
        graph = self.graph
        if len(batch.remove_nodes) and graph.attributes.columns:
            places = graph.members.find(batch.names[index] for index in batch.remove_nodes.tolist())
            cleared = graph.attributes.cleared(distinct(places[places >= 0]), self.journal)
            self.journal.assign(graph, "attributes", cleared)

    def _set_attributes(self, batch: Batch) -> None:
        if batch.attributes:
            graph, places = self.graph, self.graph.members.find(batch.names)
            by_name = {
                name: (places[at], values) for name, (at, values) in batch.attributes.items()
            }
            written = graph.attributes.written(by_name, self.journal, self.allow_long_work)
            self.journal.assign(graph, "attributes", written)

    def _note(self, changes: Changes) -> None:
        self._made.append(changes)
        self._change = None
        self.journal.on_rollback(self._forget_last)

    def _forget_last(self) -> None:
        self._made.pop()
        self._change = self._entries = None

    def _remove_nodes(self, batch: Batch) -> int:
        if not len(batch.remove_nodes):
            return 0
        nodes = self.graph.nodes
        slots = nodes.find(batch.names[index] for index in batch.remove_nodes.tolist())
        slots = distinct(slots[slots >= 0])
        rows = self.graph.neighbours(slots)
        keys = distinct(edge_keys(slots[rows.row_of_entries()], rows.columns.astype(np.int64)))
        self._clear(keys)
        if (ledger := self.graph.ledger) is not None and ledger.held[slots].any():
            self._clear(distinct(ledger.edges_at(slots)))  # Their sums are 0 for now.
        self._vacate(slots)
        return len(batch.remove_nodes) - len(slots)

    def _vacate(self, slots: Ints) -> None:
        """Empty some slots that have no edges left."""
        if len(slots):
            self._note(self.graph.nodes.remove(slots, self.journal))

    def _remove_edges(self, batch: Batch) -> int:
        if not len(batch.remove_edges):
            return 0
        ends = self.graph.nodes.find(batch.names)[batch.remove_edges]
        keys = distinct(edge_keys(*ends[(ends >= 0).all(axis=1)].T))
        return len(batch.remove_edges) - self._clear(keys)

    def _clear(self, keys: Ints) -> int:
        """Remove distinct edges. Returns how many there were."""
        if (ledger := self.graph.ledger) is not None:
            ledger.cancel(keys, self.journal)
        return self._write(keys, np.zeros(len(keys)))

    def _add_nodes(self, batch: Batch) -> Ints:
        """Create the nodes that the batch needs. Returns the slot of each of its names."""
        nodes = self.graph.nodes
        slots = nodes.find(batch.names)
        if not len(slots) or slots.min() >= 0:
            return slots
        missing = (needed_names(batch) & (slots < 0)).nonzero()[0]
        if len(missing):
            self._note(born := nodes.add([batch.names[i] for i in missing.tolist()], self.journal))
            slots[missing] = born.reassigned
            self.graph.adjacency.reserve(nodes.slot_count)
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
            self.follow(ledger, ledger.enter(new, len(batch.add_edges), self.journal))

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
        changes = Changes(*differing(keys, graph.adjacency.read(keys), weights))
        if not len(keys := changes.keys):
            return 0
        entries = both_ways(keys)
        graph.adjacency.write(changes, entries, self.allow_long_work)
        self.journal.on_rollback(lambda: graph.adjacency.write(changes.reversed(), both_ways(keys)))
        is_first = not any(len(earlier.keys) for earlier in self._made)
        self._entries = entries if is_first and len(keys) < MANY_EDGES else None
        self._note(changes)

        edges, negative_edges, grown = _growth(*changes[:3])
        volume = totals.volume + grown
        if volume < VOLUME_COLLAPSE * totals.volume:
            volume = float(abs(graph.neighbours(ALL).weights).sum())
        totals = Totals(totals.edges + edges, totals.negative_edges + negative_edges, volume)
        self.journal.assign(graph, "totals", totals)
        return len(keys)


def needed_names(batch: Batch) -> Bools:
    """Which of its names a batch makes nodes of."""
    needed = np.zeros(len(batch.names), bool)
    needed[batch.add_nodes] = needed[batch.add_edges] = needed[batch.increment_edges] = True
    return needed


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
