"""Python's graph types as batches, without importing their libraries.

`Client` sends a `Draft`'s body as JSON. `Tracker` applies `batch_of`, which gives the batch that
the server would parse from that body.
"""

from eigenstream.inputs.changes import FRAME_OPTIONS, Attributes, Draft, Time, batch_of
from eigenstream.inputs.table import DEFAULT_WEIGHT, Edges
from eigenstream.inputs.values import Node, Nodes, known_id, known_ids

__all__ = [
    "DEFAULT_WEIGHT",
    "FRAME_OPTIONS",
    "Attributes",
    "Draft",
    "Edges",
    "Node",
    "Nodes",
    "Time",
    "batch_of",
    "known_id",
    "known_ids",
]
