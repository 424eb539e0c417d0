"""What one operator's pairs have to follow in one transaction."""

from dataclasses import dataclass

from eigenstream.graph.change import Change, Changes
from eigenstream.graph.edit import Edit
from eigenstream.graph.history import Journal
from eigenstream.graph.readable import ReadableGraph
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.site import Site


class Lag:
    """In place of an `Edit`: what a job's pairs, which are of an earlier version, have missed."""

    all_changed = False

    def __init__(self, graph: ReadableGraph, changes: Changes, journal: Journal) -> None:
        self.journal, self._change = journal, Change.of(changes, graph.nodes.alive)
        born_or_died = int((self._change.born | self._change.died).sum())
        self.size = (len(self._change.weights) + 1) // 2 + born_or_died
        # Such a change is a small share of a large graph, so the present counts will do.
        self.nodes_before, self.edges_before = graph.row_count, graph.edge_count

    def change(self) -> Change:
        return self._change

    def allow_long_work(self) -> None:
        """Whoever deals with a job has time."""


@dataclass(slots=True)
class Task:
    operator: Operator  # of the changed graph, with the τ that it asks for now
    settings: GraphSettings
    version: int  # the one being made; it seeds all randomness
    edit: Edit | Lag
    site: Site
    reconfigured: bool = False  # whether a setting that the pairs depend on has changed
    adopts_jobs: bool = False  # whether a refinement that is under way must end here

    def allow_long_work(self) -> None:
        """Call before any work beyond a light step and the scout."""
        self.edit.allow_long_work()

    @property
    def graph(self) -> ReadableGraph:
        return self.operator.graph

    @property
    def journal(self) -> Journal:
        return self.edit.journal

    @property
    def change(self) -> Change:
        return self.edit.change()
