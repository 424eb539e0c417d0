"""What one operator's pairs have to follow in one transaction."""

from dataclasses import dataclass

from eigenstream.graph.change import Change
from eigenstream.graph.edit import Edit
from eigenstream.graph.graph import Graph
from eigenstream.graph.history import Journal
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.settings import GraphSettings


class NotQuickError(Exception):
    """More than a light step is needed. Roll back, and solve where there is time."""


class Followed:
    """Stands in for an `Edit`, for a change that pairs of an earlier version have to follow."""

    all_changed = False

    def __init__(self, graph: Graph, change: Change) -> None:
        self._change = change
        self.size = (len(change.weights) + 1) // 2 + int((change.born | change.died).sum())
        # Such a change is a small share of a large graph, so the present counts will do.
        self.nodes_before, self.edges_before = graph.row_count, graph.edge_count

    def change(self) -> Change:
        return self._change


@dataclass(slots=True)
class Task:
    operator: Operator  # of the changed graph, with the τ that it asks for now
    settings: GraphSettings
    version: int  # the one being made; it seeds all randomness
    edit: Edit | Followed
    journal: Journal
    reconfigured: bool  # whether a setting that the pairs depend on has changed
    quick: bool = False  # whether to give up, rather than work for more than about a millisecond

    def allow_long_work(self) -> None:
        """Call before any work beyond a light step and the scout."""
        if self.quick:
            raise NotQuickError

    @property
    def graph(self) -> Graph:
        return self.operator.graph

    @property
    def change(self) -> Change:
        return self.edit.change()
