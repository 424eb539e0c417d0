"""The two kinds of job. Each is planned in a transaction, and starts if that commits."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar, cast

from eigenstream.arrays import Floats
from eigenstream.graph.change import Change
from eigenstream.graph.graph import Graph
from eigenstream.graph.shadow import Difference, Shadow
from eigenstream.graph.views import GraphView
from eigenstream.spectral.background.worker import Worker
from eigenstream.spectral.pairs import Pairs

T = TypeVar("T")

# A refinement follows the graph in steps of about this many changes. The writer takes the last.
CHANGES_PER_STEP = 2000


@dataclass(slots=True)
class _Desk(Generic[T]):
    """What a job's thread works on. The thread holds this, so dropping the job can stop it."""

    result: T | None = None
    shadow: Shadow | None = None


class Probed(NamedTuple):
    strength: float  # of the strongest untracked eigenvalue
    missing: bool  # whether it should be taken in


class ProbeJob:
    """A probe of the version at which it starts."""

    def __init__(self, probe: Callable[[Graph, Pairs], Probed] | Probed) -> None:
        """From what runs the probe, or from what one has found."""
        self._worker, self._desk = Worker(), _Desk[Probed]()
        self._probe = None if isinstance(probe, Probed) else probe
        self._desk.result = probe if isinstance(probe, Probed) else None

    def committed(self, graph: GraphView, pairs: Pairs, changes: int) -> None:
        if (probe := self._probe) is not None:
            desk, pairs, self._probe = self._desk, _frozen(graph, pairs), None
            self._worker.submit(lambda: setattr(desk, "result", probe(Shadow(graph), pairs)))

    def result(self) -> Probed:
        self._worker.wait()
        return cast(Probed, self._desk.result)


class RefinementJob:
    """A refinement of the version at which it starts, which then follows the graph by steps."""

    def __init__(
        self,
        refine: Callable[[Graph, Pairs], Pairs],
        step: Callable[[Graph, Pairs, Change, int], Pairs],
    ) -> None:
        """`step` also gets the count of the steps before it."""
        self._refine, self._step = refine, step
        self._worker, self._desk = Worker(), _Desk[Pairs]()
        self._followed: GraphView | None = None  # the last version that the thread was given
        self._changes = self._steps = 0

    def committed(self, graph: GraphView, pairs: Pairs, changes: int) -> None:
        desk, refine, step, steps = self._desk, self._refine, self._step, self._steps
        if self._followed is None:
            pairs, self._followed = _frozen(graph, pairs), graph

            def start() -> None:
                desk.shadow = Shadow(graph)
                desk.result = refine(desk.shadow, pairs)

            self._worker.submit(start)
            return
        self._changes += changes
        if self._changes >= CHANGES_PER_STEP:
            difference = Difference.between(self._followed, graph)
            self._followed, self._changes, self._steps = graph, 0, steps + 1

            def follow() -> None:
                shadow, old = cast(Shadow, desk.shadow), cast(Pairs, desk.result)
                desk.result = step(shadow, old, shadow.follow(difference), steps)

            self._worker.submit(follow)

    def result(self, graph: Graph) -> tuple[Pairs, Change]:
        """The refined pairs, and what they still have to follow to reach the graph as it now is."""
        self._worker.wait()
        difference = Difference.between(cast(GraphView, self._followed), GraphView(graph))
        return cast(Pairs, self._desk.result), difference.change(graph.nodes.alive)


def _frozen(graph: GraphView, pairs: Pairs) -> Pairs:
    """The pairs with views for their long arrays, which a solve or a probe only reads by rows."""
    stored, scale = pairs.basis.stored, pairs.basis.scale
    basis = pairs.basis._replace(
        stored=cast(Floats, graph.array(stored)),
        scale=None if scale is None else cast(Floats, graph.array(scale)),
    )
    return pairs._replace(basis=basis, underway=None)
