"""A tracked graph as plain arrays and back. The names here are part of storage format 1."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from eigenstream.arrays import Arrays
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import MAX_WEIGHT, MIN_WEIGHT
from eigenstream.graph.graph import Graph, Totals
from eigenstream.graph.sparse import Sparse
from eigenstream.graph.views import GraphView
from eigenstream.spectral.audit import is_sound
from eigenstream.spectral.basis import Basis, new_storage
from eigenstream.spectral.guard.record import Guard
from eigenstream.spectral.operators import OPERATORS, Served, allow_negative_weights
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings, OperatorName
from eigenstream.spectral.step.sketch import Sketch

# What reading arrays of the wrong shape, type or name can raise.
MALFORMED = (KeyError, ValueError, TypeError, IndexError, AttributeError, OverflowError)


@dataclass(frozen=True, slots=True)
class State:
    meta: dict[str, Any]  # fits JSON
    graph: Arrays
    spectra: Arrays | None  # derived from the graph: None if they are lost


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
        for part, array in _export_pairs(one, graph).items()
    }
    return State(
        {"settings": settings.model_dump(mode="json"), "version": version}, arrays, spectra
    )


def restore_state(
    state: State, *, validate: bool
) -> tuple[GraphSettings, int, Graph, dict[OperatorName, Pairs]]:
    """The parts of a tracked graph. Pairs that cannot be used are left out."""
    try:
        settings = GraphSettings.model_validate(state.meta["settings"])
        version = state.meta["version"]
        _require(type(version) is int and 0 <= version < 2**53, "the version is not a count")
        graph = _restore_graph(state.graph, validate)
        signed = allow_negative_weights(settings)
        _require(signed or not graph.negative_count, "a Laplacian has negative weights")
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
            restored = _restore_pairs(parts, graph.slot_count)
            if not validate or is_sound(OPERATORS[name](graph, restored.tau), settings, restored):
                pairs[name] = restored
        except MALFORMED:
            continue
    return settings, version, graph, pairs


def _restore_graph(arrays: Arrays, validate: bool) -> Graph:
    text = arrays["names"].tobytes().decode()
    lengths, counts = _vector(arrays, "name_lengths", np.int32), _vector(arrays, "counts", np.int32)
    columns, weights = _vector(arrays, "columns", np.int32), _vector(arrays, "weights", np.float64)
    free, slots = _vector(arrays, "free", np.int64), len(lengths)
    _require((lengths >= 0).all() and lengths.sum() == len(text), "the ids are cut short")
    _require(len(counts) == slots and (counts >= 0).all(), "the rows do not match the ids")
    _require(counts.sum() == len(columns) == len(weights), "the edges are cut short")
    _require(((columns >= 0) & (columns < slots)).all(), "an edge has no such node")
    _require(np.array_equal(np.sort(free), (lengths == 0).nonzero()[0]), "the free slots are wrong")

    graph = Graph()
    names = [text[a:b] or None for a, b in pairwise([0, *lengths.cumsum().tolist()])]
    graph.nodes.restore(names, free)
    _require(len(graph.nodes) + len(free) == slots, "an id appears twice")
    rows, columns64 = np.repeat(np.arange(slots), counts), columns.astype(np.int64)
    volume = float(arrays["volume"][0])
    if validate:
        _require((np.diff(rows << 32 | columns64) > 0).all(), "the edges are out of order")
        _require(not counts[free].any(), "a removed node has edges")
        sizes = abs(weights)
        _require(((sizes >= MIN_WEIGHT) & (sizes <= MAX_WEIGHT)).all(), "a weight is out of range")
        matrix = Sparse.from_entries(rows, columns, weights, slots).to_scipy(slots)
        _require(not (matrix - matrix.T).count_nonzero(), "the edges are not undirected")
        volume = volume if np.isclose(volume, sizes.sum(), 1e-6, 0) else float(sizes.sum())
    graph.adjacency.reserve(slots)
    graph.adjacency.write(rows, columns64, weights)
    once = rows <= columns
    graph.totals = Totals(int(once.sum()), int((once & (weights < 0)).sum()), volume)
    return graph


def _export_pairs(pairs: Pairs, graph: GraphView) -> Arrays:
    basis, sketch, guard, served = pairs.basis, pairs.sketch, pairs.guard, pairs.served
    scalars = [pairs.tau, pairs.shift, pairs.mirrored, pairs.converged, pairs.rise]
    arrays: Arrays = {
        "values": basis.values,
        "rotation": basis.rotation,
        "scalars": np.array(scalars, np.float64),
        "sketch_key": np.array([sketch.key], np.int64),
        "sketch_vectors": sketch.vectors,
        "sketch_images": sketch.images,
        "sums": sketch.sums,
        "guard": np.array(
            [guard.rest, guard.most_growth, guard.changed, guard.steps, guard.pending_norm]
        ),
        "guard_pending": guard.pending,
        "guard_loads": guard.pending_loads,
        "served_columns": served.columns,
        "served_values": served.values,
        "served_residuals": served.residuals,
    }
    by_slot = {"stored": basis.stored, "guard_growth": guard.growth, "scale": basis.scale}
    return {name: array.copy() for name, array in arrays.items()} | {
        name: graph.array(array)[:] for name, array in by_slot.items() if array is not None
    }


def _restore_pairs(arrays: Arrays, slots: int) -> Pairs:
    def floats(name: str) -> Any:
        return np.array(arrays[name], np.float64, order="C")

    values = _vector(arrays, "values", np.float64)
    _require(arrays["stored"].shape == (slots, len(values)), "the vectors do not fit the graph")
    stored, scale = new_storage(slots, len(values)), None
    stored[:slots] = arrays["stored"]
    if "scale" in arrays:
        scale = np.ones(len(stored))
        scale[:slots] = arrays["scale"]
    tau, shift, mirrored, converged, rise = floats("scalars").tolist()
    rest, most_growth, changed, steps, pending_norm = floats("guard").tolist()
    pending, columns = (_vector(arrays, n, np.int64) for n in ("guard_pending", "served_columns"))
    key = int(arrays["sketch_key"][0])
    return Pairs(
        Basis(values, stored, floats("rotation"), scale),
        Sketch(key, floats("sketch_vectors"), floats("sketch_images"), floats("sums")),
        Guard(
            rest,
            floats("guard_growth"),
            most_growth,
            changed,
            int(steps),
            pending,
            floats("guard_loads"),
            pending_norm,
        ),
        Served(columns, floats("served_values"), floats("served_residuals")),
        tau,
        shift,
        bool(mirrored),
        bool(converged),
        rise,
    )


def _vector(arrays: Arrays, name: str, dtype: type) -> Any:
    """A writable copy: Numba would compile its kernels again for a read-only array."""
    array = arrays[name]
    _require(array.ndim == 1 and array.dtype == dtype, f"{name} has the wrong type")
    return array.copy()


def _require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
