"""A tracked graph as plain arrays and back. The names here are part of the storage format."""

from collections import UserDict
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Arrays, Rows
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import MAX_WEIGHT, MIN_WEIGHT
from eigenstream.graph.graph import Graph, Totals
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.views import GraphView
from eigenstream.spectral.audit import is_sound
from eigenstream.spectral.operators import OPERATORS, allow_negative_weights
from eigenstream.spectral.pair_arrays import export_pairs, require, restore_pairs, vector
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings, OperatorName

# What reading arrays of the wrong shape, type or name can raise.
MALFORMED = (KeyError, ValueError, TypeError, IndexError, AttributeError, OverflowError)


class CopiedOnUse(UserDict[str, Any]):
    """Arrays, of which the large ones stay in a view until they are asked for."""

    def __getitem__(self, name: str) -> NDArray[Any]:
        if not isinstance(self.data[name], np.ndarray):
            self.data[name] = self.data[name][:]
        array: NDArray[Any] = self.data[name]
        return array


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
    names = [name or "" for name in graph.nodes.names]
    rows = graph.rows()
    arrays: Arrays = {
        "names": np.frombuffer("".join(names).encode(), np.uint8),
        "name_lengths": np.fromiter(map(len, names), np.int32, len(names)),
        "free": np.array(graph.nodes.free, np.int64),
        "counts": rows.counts.astype(np.int32),
        "columns": rows.columns,
        "weights": rows.weights,
        "volume": np.array([graph.totals.volume]),
    }
    spectra = {
        f"{name}.{part}": array
        for name, one in pairs.items()
        for part, array in export_pairs(one, graph).items()
    }
    meta = {"settings": settings.model_dump(mode="json"), "version": version}
    return State(meta, arrays, CopiedOnUse(spectra))


def restore_state(
    state: State, *, validate: bool
) -> tuple[GraphSettings, int, Graph, dict[OperatorName, Pairs]]:
    """The parts of a tracked graph. Pairs that cannot be used are left out."""
    try:
        settings = GraphSettings.model_validate(state.meta["settings"])
        version = state.meta["version"]
        require(type(version) is int and 0 <= version < 2**53, "the version is not a count")
        graph = _restore_graph(state.graph, validate)
        signed = allow_negative_weights(settings)
        require(signed or not graph.negative_count, "a Laplacian has negative weights")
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
            if not validate or is_sound(OPERATORS[name](graph, restored.tau), settings, restored):
                pairs[name] = restored
        except MALFORMED:
            continue
    return settings, version, graph, pairs


def _restore_graph(arrays: Arrays, validate: bool) -> Graph:
    text = arrays["names"].tobytes().decode()
    lengths, counts = vector(arrays, "name_lengths", np.int32), vector(arrays, "counts", np.int32)
    columns, weights = vector(arrays, "columns", np.int32), vector(arrays, "weights", np.float64)
    free, slots = vector(arrays, "free", np.int64), len(lengths)
    require((lengths >= 0).all() and lengths.sum() == len(text), "the ids are cut short")
    require(len(counts) == slots and (counts >= 0).all(), "the rows do not match the ids")
    require(counts.sum() == len(columns) == len(weights), "the edges are cut short")
    require(((columns >= 0) & (columns < slots)).all(), "an edge has no such node")
    require(np.array_equal(np.sort(free), (lengths == 0).nonzero()[0]), "the free slots are wrong")

    graph = Graph()
    names = [text[a:b] or None for a, b in pairwise([0, *lengths.cumsum().tolist()])]
    graph.nodes.restore(names, free)
    require(len(graph.nodes) + len(free) == slots, "an id appears twice")
    rows = np.repeat(np.arange(slots, dtype=np.int32), counts)
    volume = float(arrays["volume"][0])
    if validate:
        require(
            (np.diff(rows.astype(np.int64) << 32 | columns) > 0).all(), "the edges are out of order"
        )
        require(not counts[free].any(), "a removed node has edges")
        sizes = abs(weights)
        require(((sizes >= MIN_WEIGHT) & (sizes <= MAX_WEIGHT)).all(), "a weight is out of range")
        matrix = Sparse.from_entries(rows, columns, weights, slots).to_scipy(slots)
        require(not (matrix - matrix.T).count_nonzero(), "the edges are not undirected")
        volume = volume if np.isclose(volume, sizes.sum(), 1e-6, 0) else float(sizes.sum())
    graph.adjacency.reserve(slots)
    graph.adjacency.write(rows, columns, weights)
    once = rows <= columns
    graph.totals = Totals(int(once.sum()), int((once & (weights < 0)).sum()), volume)
    return graph
