"""One entry of a graph's log: a transaction, and what it led to.

Sealed, it is the length of a JSON header, the header, and the batches' columns end to end.
In the header a batch is an object, which names the columns that it has and gives their lengths.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import orjson

from eigenstream.graph.attributes.values import Assigned
from eigenstream.graph.batch import Batch
from eigenstream.spectral.settings import GraphSettings
from eigenstream.storage.format_1 import named_batch
from eigenstream.storage.seal import seal, unseal

LENGTH_BYTES = 4

# The arrays of a `Batch`: each one's type, and the shape of one row. Empty ones are not stored.
COLUMNS: dict[str, tuple[str, tuple[int, ...]]] = {
    "remove_nodes": ("<i4", ()),
    "remove_edges": ("<i4", (2,)),
    "add_nodes": ("<i4", ()),
    "add_edges": ("<i4", (2,)),
    "add_weights": ("<f8", ()),
    "increment_edges": ("<i4", (2,)),
    "increment_weights": ("<f8", ()),
    "remove_times": ("<f8", ()),
    "add_times": ("<f8", ()),
    "increment_times": ("<f8", ()),
}
# The other fields of a `Batch`, which stand in the header unless they are None.
FIELDS = ("time", "received", "offsets")
# Weights that are all 1 are left out: they would double the size of an unweighted batch.
WEIGHTS_OF = {"add_weights": "add_edges", "increment_weights": "increment_edges"}


@dataclass(frozen=True, slots=True)
class Entry:
    """`parent` is the token of the state that the entry applies to; empty for a new graph."""

    parent: str
    settings: GraphSettings | None
    batches: Sequence[Batch]
    fingerprint: Sequence[float]
    # The wall clock when the settings changed. A graph's first window dates its edges by it.
    settings_time: float = 0.0
    # Whether it adopts the refinement that was under way. Since format 3.
    adopts_jobs: bool = False


def encode_entry(entry: Entry) -> bytes:
    columns: list[memoryview] = []
    header = orjson.dumps(
        {
            "parent": entry.parent,
            "settings": entry.settings and entry.settings.model_dump(),
            "batches": [_describe(batch, columns) for batch in entry.batches],
            "fingerprint": [float(value) for value in entry.fingerprint],
            **({"settings_time": entry.settings_time} if entry.settings else {}),
            **({"adopts_jobs": True} if entry.adopts_jobs else {}),
        }
    )
    return seal(b"".join([len(header).to_bytes(LENGTH_BYTES, "little"), header, *columns]))


def decode_entry(value: bytes) -> Entry:
    body = unseal(value, "an entry of its log")
    offset = LENGTH_BYTES + int.from_bytes(body[:LENGTH_BYTES], "little")
    header = orjson.loads(body[LENGTH_BYTES:offset])
    batches = []
    for batch in map(named_batch, header["batches"]):
        columns: dict[str, Any] = {}
        for name, length in batch["columns"].items():
            dtype, row = COLUMNS[name]
            column = np.frombuffer(body, dtype, length * math.prod(row), offset)
            offset += column.nbytes
            columns[name] = column.reshape(length, *row).copy()
        for weights, edges in WEIGHTS_OF.items():
            if edges in columns and weights not in columns:
                columns[weights] = np.ones(len(columns[edges]))
        fields = {name: batch[name] for name in FIELDS if name in batch}
        if "attributes" in batch:
            fields["attributes"] = {
                name: Assigned(*one) for name, one in batch["attributes"].items()
            }
        batches.append(Batch(batch["names"], **columns, **fields))
    settings = header["settings"] and GraphSettings.model_validate(header["settings"])
    optional = {name: header[name] for name in ("settings_time", "adopts_jobs") if name in header}
    return Entry(header["parent"], settings, batches, header["fingerprint"], **optional)


def _describe(batch: Batch, columns: list[memoryview]) -> dict[str, Any]:
    """The batch's part of the header. Its columns are appended to `columns`."""
    lengths = {}
    for name, (dtype, _) in COLUMNS.items():
        column = getattr(batch, name)
        if len(column) and (name not in WEIGHTS_OF or np.count_nonzero(column != 1)):
            columns.append(np.ascontiguousarray(column, dtype).data)
            lengths[name] = len(column)
    fields = {name: value for name in FIELDS if (value := getattr(batch, name)) is not None}
    if batch.attributes is not None:
        fields["attributes"] = {name: tuple(one) for name, one in batch.attributes.items()}
    return {"names": batch.names, "columns": lengths, **fields}
