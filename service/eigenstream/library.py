"""The tracker as a plain library, with no server."""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import MappingProxyType
from typing import Any, Concatenate, ParamSpec, TypeVar

from numpy.typing import ArrayLike, NDArray

from eigenstream import calls
from eigenstream.analysis.clusters import Followed, follow
from eigenstream.analysis.groups.alerts import LocalAlerts
from eigenstream.analysis.matrix_function import matrix_function
from eigenstream.analysis.pins.alignment import Aligner
from eigenstream.arrays import Floats
from eigenstream.errors import InvalidInputError
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.parts import Parts, options_for_parts
from eigenstream.formats.reader import read_graph
from eigenstream.graph.aging import next_tick
from eigenstream.graph.batch import Batch
from eigenstream.graph.offsets import Moves, Offset, Offsets, moved, parse_moves
from eigenstream.inputs import (
    DEFAULT_WEIGHT,
    FRAME_OPTIONS,
    Attributes,
    Edges,
    Nodes,
    Time,
    batch_of,
)
from eigenstream.reads.base import Sources
from eigenstream.reads.clusters import ClustersQuery
from eigenstream.reads.dense_groups import DenseGroupsQuery
from eigenstream.reads.events import MAX_EVENTS, Event, EventsQuery
from eigenstream.reads.pins import (
    MAX_PINS,
    PinInfo,
    check_pin_name,
    no_such_pin,
    oldest_first,
    pin_exists,
    too_many_pins,
)
from eigenstream.results import Imported, Update
from eigenstream.spectral.derived import Kind
from eigenstream.spectral.linalg.parallel import serial_blas
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.site import Site
from eigenstream.spectral.tracked_graph import TrackedGraph
from eigenstream.spectral.view import VersionView

P = ParamSpec("P")
R = TypeVar("R")
Outcome = TypeVar("Outcome", bound=Update)

# A smaller graph's first solve is dense, or nearly as quick.
MIN_CLUSTER_NODES = 5000
# For each count that was asked for. As many as a server stores.
_CLUSTERS = Kind[Followed](most=32, nbytes=lambda followed: followed.nbytes)


def _read(call: Callable[P, calls.Call[R]]) -> Callable[Concatenate["Tracker", P], R]:
    def method(self: "Tracker", /, *args: P.args, **kwargs: P.kwargs) -> R:
        return self._answer(call(*args, **kwargs))

    return calls.described_as(call, method)


def _site(cluster: Any) -> Site:
    if cluster is None:
        return Site()
    from eigenstream.spectral.cluster.dask_cluster import DaskCluster

    if not hasattr(cluster, "scatter"):
        raise InvalidInputError("cluster: give a distributed.Client.")
    return Site(DaskCluster(cluster, MIN_CLUSTER_NODES))


class Tracker:
    """A changing graph and its leading eigenpairs, in this process. Use it from one thread.

    `edges`, `weight`, `attributes` and `time` are as for `update`. `settings` are a graph's, such
    as k, and may hold the options of `update`. With a `distributed.Client` as its `cluster`, work
    on the whole graph runs there.
    """

    # Replaced whole by each batch that moves one. A pickle from before offsets has none.
    _offsets: Offsets = MappingProxyType({})

    def __init__(
        self,
        edges: Edges = None,
        *,
        weight: str | None = DEFAULT_WEIGHT,
        attributes: bool = False,
        time: Time | None = None,
        cluster: Any = None,
        **settings: Any,
    ) -> None:
        options = {name: settings[name] for name in FRAME_OPTIONS if name in settings}
        settings = {
            name: settings[name] for name in settings if name not in {*options} - {"directed"}
        }
        self._tracked = TrackedGraph(GraphSettings().changed(**settings), _site(cluster))
        self._pins: dict[str, Aligner] = {}
        self._alerts = LocalAlerts(MAX_EVENTS)
        if edges is not None:
            self.update(add_edges=edges, weight=weight, attributes=attributes, time=time, **options)

    def __getstate__(self) -> dict[str, Any]:
        """Of all that is derived, a copy needs the labels: they follow from earlier ones."""
        derived, version = self._tracked.view().derived, self._tracked.version
        clusterings = {
            count: (version if derived.current(_CLUSTERS, count) else -1, followed)
            for count, followed in derived.items(_CLUSTERS)
        }
        return vars(self) | {"_clusterings": clusterings}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        view = self._tracked.view()
        for count, (version, followed) in vars(self).pop("_clusterings").items():
            derived = view.derived if version == view.version else view.derived.outdated()
            derived.keep(_CLUSTERS, count, followed)

    def __repr__(self) -> str:
        size = f"{self.node_count:,} nodes and {self.edge_count:,} edges"
        return f"<Tracker of {size}, at version {self.version}>"

    @property
    def version(self) -> int:
        """The count of batches applied."""
        return self._on_time().version

    @property
    def time(self) -> float | None:
        """The graph's clock, in Unix seconds: the latest time that it has seen."""
        return self._on_time().graph.clock.time

    @property
    def node_count(self) -> int:
        """The number of nodes."""
        return self._on_time().graph.node_count

    @property
    def edge_count(self) -> int:
        """The number of edges. A self-loop counts as one."""
        return self._on_time().graph.edge_count

    @property
    def nodes(self) -> list[str]:
        """Every node's id, in the order of an undirected graph's rows."""
        members = self._on_time().view().graph.members
        return members.ids(members.live_slots())

    @property
    def settings(self) -> dict[str, Any]:
        """A copy of the settings."""
        return self._tracked.settings.model_dump(mode="json")

    @property
    def offsets(self) -> dict[str, Offset]:
        """How far each source has been read. A pickle holds them along with the graph."""
        return dict(self._offsets)

    def configure(self, **settings: Any) -> None:
        """Change some settings, and keep the graph."""
        self._tracked.configure(self._tracked.settings.changed(**settings))

    def update(
        self,
        *,
        add_edges: Edges = None,
        increment_edges: Edges = None,
        remove_edges: Edges = None,
        add_nodes: Nodes | None = None,
        remove_nodes: Nodes | None = None,
        set_attributes: Attributes | None = None,
        attributes: bool = False,
        weight: str | None = DEFAULT_WEIGHT,
        time: Time | None = None,
        offsets: Moves | None = None,
        **options: Any,
    ) -> Update:
        """Apply one batch, all or nothing.

        Edges are pairs or triples, an array, a data frame, a NetworkX graph or a sparse matrix.
        `weight` names the column or attribute of the weights; None ignores them.
        `set_attributes` maps nodes to their new values by name. None removes a value.
        It may be a data frame of nodes. `attributes` keeps those of a NetworkX graph's nodes.
        `time` dates the edges that have no time of their own, or names a column or attribute.
        `options` are a file's, such as `source`, `bipartite` or `blank_ends`, for a data frame.
        `offsets` gives each source's (from, to); the batch must start where the tracker stands.
        """
        batch = batch_of(
            add_edges=add_edges,
            increment_edges=increment_edges,
            remove_edges=remove_edges,
            add_nodes=add_nodes,
            remove_nodes=remove_nodes,
            set_attributes=set_attributes,
            attributes=attributes,
            directed=self._tracked.settings.directed,
            dated=self._tracked.settings.lifetime.horizon is not None,
            weight=weight,
            time=time,
            options=options,
        )
        if (moves := parse_moves(offsets)) is None:
            return self._apply(batch, Update)
        after = moved(self._offsets, moves)
        update = self._apply(replace(batch, offsets=moves), Update)
        self._offsets = after
        return update

    def import_file(self, file: str | os.PathLike[str] | bytes, **options: Any) -> Imported:
        """Apply a graph file, given by its path or its bytes, as one batch.

        The path may be that of a folder, whose files are the parts of one table.
        """
        reading = ImportOptions.of(**options)
        source = file if isinstance(file, bytes) else Path(file).expanduser()
        before, settings = self._tracked, self._tracked.settings
        if reading.directed and not (settings.directed or self.version or self._pins):
            settings = settings.changed(directed=True)  # The first batch is what creates a graph.
        reading.check_direction(settings.directed)
        dated = settings.lifetime.horizon is not None
        read = partial(read_graph, directed=settings.directed, dated=dated)
        if settings is not before.settings:
            self._tracked = TrackedGraph(settings, before.site)
        try:
            if isinstance(source, Path) and source.is_dir():
                return self._import_parts(source, read, reading)
            data = source if isinstance(source, bytes) else source.read_bytes()
            batch, report = read(data, reading)
            return self._apply(batch, Imported, file=report.model_dump())
        except BaseException:
            self._tracked = before
            raise

    list_nodes = _read(calls.list_nodes)
    list_edges = _read(calls.list_edges)
    embedding = _read(calls.embedding)
    central_nodes = _read(calls.central_nodes)
    similar_nodes = _read(calls.similar_nodes)
    recommendations = _read(calls.recommendations)
    scores = _read(calls.scores)
    clusters = _read(calls.clusters)
    predictions = _read(calls.predictions)
    movers = _read(calls.movers)
    dense_groups = _read(calls.dense_groups)

    def pin(self, name: str) -> PinInfo:
        """Keep this version's vectors, so that later ones can be read in their coordinates."""
        if check_pin_name(name) in self._pins:
            raise pin_exists(name)
        if len(self._pins) >= MAX_PINS:
            raise too_many_pins()
        with serial_blas():
            self._pins[name] = Aligner.pinning(self._on_time().view(), name)
        return PinInfo.of(self._pins[name].pin)

    def pins(self) -> list[PinInfo]:
        """Every pin, oldest first."""
        return oldest_first(PinInfo.of(aligner.pin) for aligner in self._pins.values())

    def delete_pin(self, name: str) -> None:
        """Delete a pin."""
        self._tracked.view().derived.forget(self._aligner(check_pin_name(name)).owner)
        del self._pins[name]

    def events(self, after: int = 0) -> list[Event]:
        """The events after an id, oldest first. With `alerts`, each new dense group adds one."""
        query = EventsQuery.of(after=after)
        self._alerts.catch_up(self._on_time().view())
        return [Event.of(event) for event in self._alerts.events if event["id"] > query.after]

    def matrix_function(
        self,
        function: Callable[[Floats], ArrayLike],
        vectors: ArrayLike,
        *,
        operator: OperatorName = "adjacency",
    ) -> NDArray[Any]:
        """h(A)·v ≈ X h(Λ) Xᵀ v, from the k served pairs.

        `function` maps the array of eigenvalues, as `numpy.exp` does. `vectors` is one vector or
        a column for each, with rows in the order of `nodes`.
        """
        return matrix_function(self._tracking(operator), operator, function, vectors)

    def _answer(self, call: calls.Call[R]) -> R:
        query = call.kind.of(**call.parameters())
        aligner = self._aligner(pin, query.needs()) if (pin := query.pin()) else None
        view, clustering = self._tracking(query.needs()), None
        with serial_blas():
            if isinstance(query, ClustersQuery):
                count = query.n_clusters
                followed = view.derived.get(_CLUSTERS, count, partial(follow, view, count))
                clustering = followed.clustering
            known = self._alerts.known if isinstance(query, DenseGroupsQuery) else ()
            return call.result(query.run(Sources(view, aligner, clustering, known_groups=known)))

    def _apply(self, batch: Batch | Parts, outcome: type[Outcome], **more: Any) -> Outcome:
        start, tracked = time.perf_counter(), self._tracked
        with serial_blas():
            result, step = (
                tracked.apply(batch) if isinstance(batch, Batch) else tracked.apply_parts(batch)
            )
            self._alerts.notice(tracked.view())
        return outcome.of(result, step, 1000 * (time.perf_counter() - start), **more)

    def _import_parts(
        self, folder: Path, read: Callable[..., tuple[Batch, ImportReport]], given: ImportOptions
    ) -> Imported:
        options, refusal = options_for_parts(given)
        if refusal and self.edge_count:
            raise refusal
        parts = Parts(folder, partial(read, options=options), sys.maxsize)
        imported = self._apply(parts, Imported, file={})
        assert parts.report is not None
        return replace(imported, file=parts.report.model_dump())

    def _on_time(self) -> TrackedGraph:
        """The graph, once an empty batch has moved its clock, if that follows the machine's."""
        if (due := next_tick(self._tracked.graph)) is not None and due <= time.time():
            self._apply(Batch(), Update)
        return self._tracked

    def _aligner(self, name: str, operator: OperatorName | None = None) -> Aligner:
        """A pin. If it lacks the operator, it says so before a read begins to track that."""
        if name not in self._pins:
            raise no_such_pin(name)
        if operator is not None:
            self._pins[name].pin.pairs_of(operator)
        return self._pins[name]

    def _tracking(self, operator: OperatorName | None) -> VersionView:
        """The graph, for a read. An operator that was not tracked is tracked from now on."""
        tracked = self._tracked.settings.operators
        if operator is not None and operator not in tracked:
            self.configure(operators=(*tracked, operator))
        return self._on_time().view()
