"""From a message's bytes to the changes that it asks for, or to the reason why it has none.

A backlog is mostly lone edges, so a plain one is checked in a few comparisons. Anything else goes
to `parse_batch`, which defines what is valid and words the faults.
"""

import json
import math
import re
import sys
from typing import Any, Literal, NamedTuple, TypeAlias

import orjson

from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import Batch
from eigenstream.graph.exact_json import loads_exactly
from eigenstream.graph.parse import parse_batch
from eigenstream.graph.time.stamps import unix_seconds

MAX_MESSAGE_BYTES = 16 << 20
_EDGE_KEYS = frozenset({"source", "target", "weight", "time"})
_NUMERAL = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class Refused(NamedTuple):
    """A message that cannot be applied."""

    code: str
    detail: str


# [source, target], perhaps with a weight; or, if it has a time, an edge object in Unix seconds.
LoneEdge: TypeAlias = list[Any] | dict[str, Any]
Message: TypeAlias = LoneEdge | Batch | Refused
EdgeKind: TypeAlias = Literal["add_edges", "increment_edges"]


def from_json(text: bytes | None) -> Message:
    """A batch, or one edge object."""
    if not text:
        return Refused("invalid_message", "The message is empty. Send a batch or an edge as JSON.")
    if len(text) > MAX_MESSAGE_BYTES:
        return Refused("too_large", f"The message has over {MAX_MESSAGE_BYTES:,} bytes. Split it.")
    try:
        return _plain_edge(text) or _checked(loads_exactly(text))
    except InvalidInputError as error:
        return Refused(error.code, error.detail)
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        return Refused("invalid_json", f"The message is not JSON: {error}.")


def from_fields(fields: list[bytes]) -> Message:
    """A Redis entry, given as names and values in turn."""
    try:
        if len(fields) == 4:
            first, source, second, target = fields
            if first == b"source" and second == b"target" and source and target:
                return [source.decode(), target.decode()]
        named = dict(zip(fields[::2], fields[1::2], strict=True))
        if 2 * len(named) == len(fields):
            if len(named) == 1 and b"batch" in named:
                return from_json(named[b"batch"])
            source, target = named.pop(b"source", b""), named.pop(b"target", b"")
            weight, time = named.pop(b"weight", None), named.pop(b"time", None)
            if source and target and not named:
                ends = source.decode(), target.decode()
                return _edge_of_texts(*ends, weight, time)
    except UnicodeDecodeError:
        return Refused("invalid_message", "A field is not UTF-8 text.")
    except InvalidInputError as error:
        return Refused(error.code, error.detail)
    names = b", ".join(fields[:20:2]).decode(errors="backslashreplace")
    return Refused(
        "invalid_message",
        f"The entry has the fields {names:.200}. Give only batch; or a source and a target that "
        "are not empty, and optionally weight and time, each once.",
    )


def _plain_edge(text: bytes) -> LoneEdge | None:
    """None wherever orjson may have read it inexactly: see `exact_json.py`."""
    if b'"source"' not in text or b"[" in text:
        return None
    try:
        edge = orjson.loads(text)
        source, target = edge["source"], edge["target"]
    except (orjson.JSONDecodeError, KeyError, TypeError):
        return None
    strings = len(edge)
    for end in source, target:
        if type(end) is str and end:
            strings += 1
        elif type(end) is not int:
            return None
    if len(edge) == 2:
        # With more quotes than these, a key came twice.
        return [source, target] if text.count(b'"') == 2 * strings else None
    weight, time = edge.get("weight", 1), edge.get("time")
    if text.count(b'"') != 2 * (strings + (type(time) is str)) or not edge.keys() <= _EDGE_KEYS:
        return None
    if type(weight) not in (int, float) or not weight:
        return None
    if time is None:
        return [source, target, weight]
    edge["time"] = time if type(time) in (int, float) else unix_seconds(time)
    return None if edge["time"] is None else edge


def _edge_of_texts(source: str, target: str, weight: bytes | None, time: bytes | None) -> LoneEdge:
    size = 1.0 if weight is None else _number(weight)
    if time is None and type(size) is float:
        return [source, target, size]
    edge = {"source": source, "target": target, "weight": size, "time": None}
    if time is not None:
        edge["time"] = _number(time)
    return edge if type(size) is float and type(edge["time"]) is float else _checked_edge(edge)


def _number(text: bytes) -> float | str:
    """A field as a finite number if it is one, else as text."""
    if (text.isdigit() or _NUMERAL.fullmatch(text)) and math.isfinite(value := float(text)):
        if value or not text.lower().partition(b"e")[0].strip(b"+-0."):
            return value
        return math.copysign(math.ulp(0), value)  # A weight of 0 would remove its edge.
    return text.decode()


def _checked(value: Any) -> Message:
    if isinstance(value, dict) and ("source" in value or "target" in value):
        return _checked_edge(value)
    if isinstance(value, dict) and "offsets" in value:
        return Refused("invalid_message", "The consumer sets a batch's offsets. Leave them out.")
    # The limit on ids is the server's.
    return parse_batch(value, max_id_length=sys.maxsize)


def _checked_edge(edge: dict[str, Any]) -> LoneEdge:
    try:
        batch = parse_batch({"add_edges": [edge]}, max_id_length=sys.maxsize)
    except InvalidInputError as error:
        detail = error.detail.removeprefix("add_edges[0]: ")
        raise InvalidInputError(detail, code=error.code) from None
    source, target, weight = batch.names[0], batch.names[-1], float(batch.add_weights[0])
    if not len(batch.add_times):
        return [source, target, weight]
    return {"source": source, "target": target, "weight": weight, "time": float(batch.add_times[0])}
