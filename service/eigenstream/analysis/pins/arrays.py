"""A pin as named arrays, which is how Redis and snapshots hold it."""

import numpy as np
import orjson
from pydantic import BaseModel, ConfigDict, Field

from eigenstream.analysis.pins.pin import PRECISION, Pin, PinnedPairs, mark_rank
from eigenstream.arrays import Arrays
from eigenstream.graph.side import SIDES
from eigenstream.spectral.settings import OperatorName

# No entry of a unit vector is above 1. This leaves room for the paper's own step, which strays.
MAX_ENTRY = 2.0
# Its square still fits a float64.
MAX_EIGENVALUE = 1e150
# An erasure can leave fewer rows than columns. With no bound, a few bytes could ask for vast reads.
MAX_COLUMNS_PAST_ROWS = 4096


class _Accuracy(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    residual: float = Field(ge=0)
    converged: bool
    regularization: float | None


class _About(BaseModel):
    version: int = Field(ge=0, lt=2**63)
    k: int = Field(ge=1, lt=2**31)
    operators: dict[OperatorName, _Accuracy] = Field(min_length=1)
    directed: bool = False


def to_arrays(pin: Pin) -> Arrays:
    """`about` and `nodes` are JSON. The others share the pin's memory."""
    operators = {
        name: _Accuracy.model_validate(pairs, from_attributes=True)
        for name, pairs in pin.pairs.items()
    }
    about = _About(version=pin.version, k=pin.k, operators=operators, directed=pin.directed)
    arrays: Arrays = {
        "about": np.frombuffer(about.model_dump_json().encode(), np.uint8),
        "nodes": np.frombuffer(orjson.dumps(pin.nodes), np.uint8),
    }
    for name, pairs in pin.pairs.items():
        arrays |= {f"{name}.values": pairs.values, f"{name}.vectors": pairs.vectors}
    return arrays


def from_arrays(name: str, arrays: Arrays) -> Pin | None:
    """None if they are not those of a pin."""
    try:
        about = _About.model_validate_json(arrays["about"].tobytes())
        nodes = orjson.loads(arrays["nodes"].tobytes())
        pairs = {
            one: PinnedPairs(arrays[f"{one}.values"], arrays[f"{one}.vectors"], **dict(accuracy))
            for one, accuracy in about.operators.items()
        }
    except (KeyError, ValueError):
        return None
    if not isinstance(nodes, list) or not all(isinstance(node, str) and node for node in nodes):
        return None
    if about.directed and not _are_in_order(nodes):
        return None
    pin = Pin(name, about.version, about.k, nodes, pairs, about.directed)
    width = min(about.k, *(len(pin.rows_on(side)) + MAX_COLUMNS_PAST_ROWS for side in SIDES))
    if not all(_is_sound(one, len(nodes), width) for one in pairs.values()):
        return None
    return pin if pin.has_distinct_nodes else None


def _are_in_order(names: list[str]) -> bool:
    try:
        return bool((np.diff(list(map(mark_rank, names))) >= 0).all())
    except ValueError:
        return False


def _is_sound(pairs: PinnedPairs, nodes: int, most: int) -> bool:
    values, vectors, width = pairs.values, pairs.vectors, min(pairs.values.size, most)
    return bool(
        (values.dtype, values.shape) == (np.dtype(float), (width,))
        and (vectors.dtype, vectors.shape) == (PRECISION, (nodes, width))
        and (np.abs(values) <= MAX_EIGENVALUE).all()
        and -MAX_ENTRY <= vectors.min(initial=0) <= vectors.max(initial=0) <= MAX_ENTRY
    )
