"""A graph with a half-life, with its weights as they are at its clock's time."""

from collections.abc import Callable

from eigenstream.arrays import Floats, Ints
from eigenstream.graph.history import Bookmark
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.views.graph import Changes, GraphView, T


class DecayedView(GraphView):
    """Every weight that it gives out is the stored one times the clock's `decay`."""

    def __init__(self, stored: GraphView) -> None:
        """`stored` must not have been read yet, for it keeps the degrees."""
        vars(self).update(vars(stored))
        self._decay = stored.clock.decay
        self.totals = stored.totals._replace(volume=stored.totals.volume * self._decay)

    def neighbours(self, slots: Ints | slice) -> Sparse:
        rows = super().neighbours(slots)
        return rows._replace(weights=rows.weights * self._decay)

    def with_neighbours(self, slots: Ints, function: Callable[[Sparse, float], T]) -> T:
        return super().with_neighbours(slots, lambda rows, _: function(rows, self._decay))

    def degrees_of(self, slots: Ints | slice) -> Floats:
        return super().degrees_of(slots) * self._decay

    def changes_since(self, bookmark: Bookmark) -> Changes | None:
        """Decay alone is no change, except at the start of an epoch, which changes every edge."""
        if (changes := super().changes_since(bookmark)) is None:
            return None
        old, new = changes.old_weights * self._decay, changes.new_weights * self._decay
        return changes._replace(old_weights=old, new_weights=new)
