"""A tracked graph as plain arrays and back. The names here are part of the storage format."""

from collections import UserDict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Arrays, Ints, Rows
from eigenstream.errors import InvalidInputError
from eigenstream.graph.attribute_arrays import export_attributes, restore_attributes
from eigenstream.graph.batch import MAX_WEIGHT, MIN_WEIGHT
from eigenstream.graph.directed import DirectedGraph, new_graph
from eigenstream.graph.graph import Graph
from eigenstream.graph.ids import PIECE, packed
from eigenstream.graph.nodes import NodeIndex
from eigenstream.graph.readable import ALL, Totals
from eigenstream.graph.side import ids_in
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.time_arrays import export_times, restore_times
from eigenstream.graph.views import GraphView, NodesView
from eigenstream.spectral.audit import is_sound
from eigenstream.spectral.background.arrays import export_probe, with_stored_probe
from eigenstream.spectral.operators import allow_negative_weights, operator_class
from eigenstream.spectral.pair_arrays import export_pairs, require, restore_pairs, vector
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings, OperatorName

# What reading arrays of the wrong shape, type or name can raise.
MALFORMED = (KeyError, ValueError, TypeError, IndexError, AttributeError, OverflowError)
# What the names of a directed graph's members start with. Its `names` are those of its slots.
MEMBERS = "member_"


class CopiedOnUse(UserDict[str, Any]):
    """Arrays, of which the large ones stay in a view until they are asked for."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        if not isinstance(self.data[name], np.ndarray):
            self.data[name] = self.data[name][:]
        array: NDArray[Any] = self.data[name]
        return array

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (list(self.items()),)


@dataclass(frozen=True, slots=True)
class State:
    meta: dict[str, Any]  # fits JSON
    graph: Arrays
    spectra: Mapping[str, NDArray[Any]] | None  # derived from the graph: None if they are lost

    @property
    def uncopied_spectra(self) -> Mapping[str, Rows]:
        """For a reader that takes them piece by piece."""
        return self.spectra.data if isinstance(self.spectra, CopiedOnUse) else self.spectra or {}


def export_state(
    settings: GraphSettings, version: int, graph: GraphView, pairs: dict[OperatorName, Pairs]
) -> State:
    rows = graph.neighbours(ALL)
    arrays: Arrays = {
        **_export_names(graph.nodes),
        "counts": rows.counts.astype(np.int32),
        "columns": rows.columns,
        "weights": rows.weights,
        "volume": np.array([graph.totals.volume]),
        **export_times(graph),
        **export_attributes(graph),
    }
    if graph.signs is not None:
        arrays |= {"signs": graph.signs.copy(), **_export_names(graph.members, MEMBERS)}
    spectra = {
        f"{name}.{part}": array
        for name, one in pairs.items()
        for part, array in (export_pairs(one, graph) | export_probe(one)).items()
    }
    meta = {"settings": settings.model_dump(mode="json"), "version": version}
    return State(meta, arrays, CopiedOnUse(spectra))


def _export_names(nodes: NodesView, prefix: str = "") -> Arrays:
    slots, lengths = nodes.live_slots(), np.zeros(nodes.slot_count, np.int32)
    texts = [np.zeros(0, np.uint8)]
    for first in range(0, len(slots), PIECE):
        text, lengths[slots[first : first + PIECE]] = packed(
            nodes.ids(slots[first : first + PIECE])
        )
        texts.append(text)
    return {
        f"{prefix}names": np.concatenate(texts),
        f"{prefix}name_lengths": lengths,
        f"{prefix}free": np.array(nodes.free, np.int64),
    }


def restore_state(
    state: State, *, validate: bool
) -> tuple[GraphSettings, int, Graph, dict[OperatorName, Pairs]]:
    """The parts of a tracked graph. Pairs that cannot be used are left out."""
    try:
        settings = GraphSettings.model_validate(state.meta["settings"])
        version = state.meta["version"]
        require(type(version) is int and 0 <= version < 2**53, "the version is not a count")
        graph = _restore_graph(state.graph, settings, validate)
        restore_times(graph, state.graph, settings.lifetime, validate=validate)
        restore_attributes(graph, state.graph)
        signed = allow_negative_weights(settings)
        negative = graph.negative_count or (graph.ledger and graph.ledger.negative_count)
        require(signed or not negative, "a Laplacian has negative weights")
    except MALFORMED as error:
        raise InvalidInputError(
            f"The stored graph is damaged ({error!s:.200}). Use another copy.",
            code="invalid_snapshot",
        ) from None
    pairs = {}
    for name in settings.operators if state.spectra else ():
        prefix = f"{name}."
        spectra = state.spectra or {}
        parts = {
            key.removeprefix(prefix): spectra[key] for key in spectra if key.startswith(prefix)
        }
        try:
            restored = restore_pairs(parts, graph.slot_count)
            if not validate or is_sound(
                operator_class(graph, name)(graph, restored.tau), settings, restored
            ):
                pairs[name] = with_stored_probe(restored, parts)
        except MALFORMED:
            continue
    return settings, version, graph, pairs


def _restore_names(nodes: NodeIndex, arrays: Arrays, prefix: str = "") -> None:
    text = arrays[f"{prefix}names"].tobytes()
    lengths = vector(arrays, f"{prefix}name_lengths", np.int32)
    free = vector(arrays, f"{prefix}free", np.int64)
    require((lengths >= 0).all() and lengths.sum() == len(text.decode()), "the ids are cut short")
    require(np.array_equal(np.sort(free), (lengths == 0).nonzero()[0]), "the free slots are wrong")
    nodes.restore((np.frombuffer(text, np.uint8), lengths), free)
    require(len(nodes) + len(free) == len(lengths), "an id appears twice")


def _check_sides(graph: DirectedGraph, rows: Ints, columns: Ints, has_times: bool) -> None:
    require(
        (graph.nodes.signs[rows] != graph.nodes.signs[columns]).all(), "an edge stays on one side"
    )
    linked = graph.neighbour_counts[graph.nodes.alive].all()
    require(linked or has_times, "a node has a side with no edge")


def _restore_graph(arrays: Arrays, settings: GraphSettings, validate: bool) -> Graph:
    # With times, `restore_times` holds the weights to their contributions, which may cancel out.
    directed, has_times = settings.directed, settings.lifetime.horizon is not None
    graph = new_graph(directed)
    require(directed == (f"{MEMBERS}names" in arrays), "the setting `directed` is not the graph's")
    _restore_names(graph.nodes, arrays)
    if isinstance(graph, DirectedGraph):
        graph.nodes.restore_signs(vector(arrays, "signs", np.int8))
        _restore_names(graph.members, arrays, MEMBERS)
        places = graph.members.find(ids_in(graph.nodes.ids(graph.nodes.live_slots())))
        require((places >= 0).all(), "an edge has no such node")
        graph.places = np.zeros(graph.slot_count, np.int32)
        graph.places[graph.nodes.alive] = places
    counts, free, slots = vector(arrays, "counts", np.int32), graph.nodes.free, graph.slot_count
    columns = vector(arrays, "columns", np.int32, copy=False)
    weights = vector(arrays, "weights", np.float64, copy=False)
    require(len(counts) == slots and (counts >= 0).all(), "the rows do not match the ids")
    require(counts.sum() == len(columns) == len(weights), "the edges are cut short")
    require(((columns >= 0) & (columns < slots)).all(), "an edge has no such node")

    rows = np.repeat(np.arange(slots, dtype=np.int32), counts)
    volume = float(arrays["volume"][0])
    if validate:
        require(
            (np.diff(rows.astype(np.int64) << 32 | columns) > 0).all(), "the edges are out of order"
        )
        require(not counts[free].any(), "a removed node has edges")
        sizes = abs(weights)
        in_range = (sizes >= MIN_WEIGHT) & (sizes <= MAX_WEIGHT)
        require((sizes > 0 if has_times else in_range).all(), "a weight is out of range")
        matrix = Sparse.from_entries(rows, columns, weights, slots).to_scipy(slots)
        require(not (matrix - matrix.T).count_nonzero(), "the edges are not undirected")
        volume = volume if np.isclose(volume, sizes.sum(), 1e-6, 0) else float(sizes.sum())
    graph.adjacency.reserve(slots)
    graph.adjacency.load(rows, columns, weights)
    if validate and isinstance(graph, DirectedGraph):
        _check_sides(graph, rows, columns, has_times)
    once = rows <= columns
    graph.totals = Totals(int(once.sum()), int((once & (weights < 0)).sum()), volume)
    return graph
