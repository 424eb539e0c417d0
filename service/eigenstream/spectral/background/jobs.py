"""The two kinds of job. Each is planned in a transaction, and starts if that commits."""

from collections.abc import Callable
from typing import NamedTuple, cast

from eigenstream.arrays import Floats
from eigenstream.graph.change import Changes
from eigenstream.graph.history import History, Journal
from eigenstream.graph.views import GraphView
from eigenstream.spectral.background.worker import Worker
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.task import Lag

# A refinement follows the graph in steps of about this many changes. The writer takes the last.
CHANGES_PER_STEP = 2000


class Probed(NamedTuple):
    strength: float  # of the strongest untracked eigenvalue
    missing: bool  # whether it should be taken in


class ProbeJob:
    """A probe of the version at which it starts."""

    def __init__(self, probe: Callable[[GraphView, Pairs], Probed] | Probed) -> None:
        """From what runs the probe, or from what one has found."""
        self._probe = None if isinstance(probe, Probed) else probe
        self._worker = Worker[Probed](probe if isinstance(probe, Probed) else None)

    @property
    def is_running(self) -> bool:
        return self._worker.is_busy

    def put_off(self) -> None:
        self._worker.put_off()

    def committed(self, graph: GraphView, pairs: Pairs, changes: int, eager: bool) -> None:
        if (probe := self._probe) is not None:
            frozen, self._probe = _frozen(graph, pairs), None
            self._worker.submit(lambda _: probe(graph, frozen))

    def result(self) -> Probed:
        return self._worker.result()


class RefinementJob:
    """A refinement of the version at which it starts, which then follows the graph by steps."""

    def __init__(
        self,
        refine: Callable[[GraphView, Lag, Pairs], Pairs],
        step: Callable[[GraphView, Lag, Pairs, int], Pairs],
    ) -> None:
        """`step` also gets the count of the steps before it."""
        self._refine, self._step = refine, step
        self._worker = Worker[Pairs]()
        self._followed: GraphView | None = None  # the last version that the thread was given
        self._changes = self._steps = 0

    @property
    def is_running(self) -> bool:
        return self._worker.is_busy

    def put_off(self) -> None:
        self._worker.put_off()

    def committed(self, graph: GraphView, pairs: Pairs, changes: int, eager: bool) -> None:
        # A task must not hold the job, since dropping the job is what stops its thread.
        refine, step, steps = self._refine, self._step, self._steps
        if self._followed is None:
            frozen, self._followed = _frozen(graph, pairs), graph
            self._worker.submit(lambda _: refine(graph, _own_lag(graph, Changes()), frozen), eager)
            return
        self._changes += changes
        if self._changes >= CHANGES_PER_STEP:
            missed = self._missed()
            self._followed, self._changes, self._steps = graph, 0, steps + 1

            def follow(old: Pairs) -> Pairs:
                with (lag := _own_lag(graph, missed)).journal:
                    return step(graph, lag, old, steps)

            self._worker.submit(follow, eager)

    def result(self) -> tuple[Pairs, Changes]:
        """The refined pairs, and what they still have to follow to reach the graph as it now is."""
        return self._worker.result(), self._missed()

    def _missed(self) -> Changes:
        assert self._followed is not None
        return self._followed.link.changes_until(self._followed.history.now)


def _own_lag(graph: GraphView, changes: Changes) -> Lag:
    """No view reads a job's pairs, so their writes stay out of the graph's history."""
    return Lag(graph, changes, Journal(History()))


def _frozen(graph: GraphView, pairs: Pairs) -> Pairs:
    """The pairs with views for their long arrays, which a solve or a probe only reads by rows."""
    stored, scale = pairs.basis.stored, pairs.basis.scale
    basis = pairs.basis._replace(
        stored=cast(Floats, graph.array(stored)),
        scale=None if scale is None else cast(Floats, graph.array(scale)),
    )
    return pairs._replace(basis=basis, underway=None)
