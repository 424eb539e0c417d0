"""One operator's pairs as named arrays, and back. The names are part of the storage format."""

from typing import Any

import numpy as np

from eigenstream.arrays import Arrays, Rows
from eigenstream.graph.views import GraphView
from eigenstream.spectral.basis import Basis, Deferred, inverse_of, new_storage
from eigenstream.spectral.guard.record import Guard
from eigenstream.spectral.operators import Served
from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.step.balance import Balance
from eigenstream.spectral.step.sketch import Sketch

# Format 1 kept these numbers in two arrays, in this order.
FORMAT_1 = {
    "scalars": ("tau", "shift", "mirrored", "converged", "rise"),
    "guard": ("guard_rest", "guard_most_growth", "guard_changed", "guard_steps", "guard_norm"),
}


def export_pairs(pairs: Pairs, graph: GraphView) -> dict[str, Rows]:
    basis, sketch, guard, served = pairs.basis, pairs.sketch, pairs.guard, pairs.served
    small: dict[str, Any] = {
        "values": basis.values,
        "rotation": basis.rotation,
        "tau": float(pairs.tau),
        "shift": float(pairs.shift),
        "mirrored": float(pairs.mirrored),
        "converged": float(pairs.converged),
        "rise": float(pairs.residual_gain),
        "sketch_key": np.int64(sketch.key),
        "sketch_vectors": sketch.vectors,
        "sketch_images": sketch.images,
        "sums": sketch.sums,
        "guard_rest": guard.untracked,
        "guard_most_growth": guard.most_growth,
        "guard_changed": guard.changed,
        "guard_steps": float(guard.steps),
        "guard_norm": guard.pending_norm,
        "guard_pending": guard.pending,
        "guard_loads": guard.pending_loads,
        "served_columns": served.columns,
        "served_values": served.values,
        "served_residuals": served.residuals,
    }
    if (deferred := basis.deferred) is not None:
        small["deferred_gram"], small["deferred_projected"] = deferred.gram, deferred.projected
        small["deferred_coupling"] = deferred.coupling
    if sketch.balance:
        small["balance_gram"], small["balance_sums"] = sketch.balance
    by_slot = {"stored": basis.stored, "guard_growth": guard.growth, "scale": basis.scale}
    copies = {name: np.array(value, ndmin=1, order="C") for name, value in small.items()}
    return copies | {
        name: graph.array(array) for name, array in by_slot.items() if array is not None
    }


def restore_pairs(arrays: Arrays, slots: int) -> Pairs:
    """Arrays of the wrong name, shape or type raise one of `state.MALFORMED`."""
    for packed, names in FORMAT_1.items():
        if packed in arrays:
            arrays = arrays | dict(zip(names, arrays[packed][:, None], strict=True))

    def floats(name: str) -> Any:
        return np.array(arrays[name], np.float64, order="C")

    def number(name: str) -> float:
        return float(arrays[name].item())

    values, rotation = vector(arrays, "values", np.float64), floats("rotation")
    require(arrays["stored"].shape == (slots, len(values)), "the vectors do not fit the graph")
    dtype = np.float32 if arrays["stored"].dtype == np.float32 else np.float64
    stored, scale, deferred = new_storage(slots, len(values), dtype), None, None
    stored[:slots] = arrays["stored"]
    if "scale" in arrays:
        scale = np.ones(len(stored))
        scale[:slots] = arrays["scale"]
    if "deferred_gram" in arrays:
        forms = floats("deferred_gram"), floats("deferred_projected")
        deferred = Deferred(*forms, inverse_of(rotation), number("deferred_coupling"))
    balance = Balance()
    if "balance_gram" in arrays:
        balance = Balance(floats("balance_gram"), floats("balance_sums"))
    key = int(arrays["sketch_key"][0])
    return Pairs(
        Basis(values, stored, rotation, scale, deferred),
        Sketch(key, floats("sketch_vectors"), floats("sketch_images"), floats("sums"), balance),
        Guard(
            untracked=number("guard_rest"),
            growth=floats("guard_growth"),
            most_growth=number("guard_most_growth"),
            changed=number("guard_changed"),
            steps=int(number("guard_steps")),
            pending=vector(arrays, "guard_pending", np.int64),
            pending_loads=floats("guard_loads"),
            pending_norm=number("guard_norm"),
        ),
        Served.of(
            vector(arrays, "served_columns", np.int64),
            floats("served_values"),
            floats("served_residuals"),
        ),
        tau=number("tau"),
        shift=number("shift"),
        mirrored=bool(number("mirrored")),
        converged=bool(number("converged")),
        residual_gain=number("rise"),
    )


def vector(arrays: Arrays, name: str, dtype: type, *, copy: bool = True) -> Any:
    """Always writable: Numba would compile its kernels again for a read-only array."""
    array = arrays[name]
    require(array.ndim == 1 and array.dtype == dtype, f"{name} has the wrong type")
    return array.copy() if copy or not array.flags.writeable else array


def require(condition: object, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
