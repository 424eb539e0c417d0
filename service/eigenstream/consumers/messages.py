"""From a message's bytes to the changes that it asks for, or to the reason why it has none.

A backlog is mostly lone edges, so a plain one is checked in a few comparisons. Anything else goes
to `parse_batch`, which defines what is valid and words the faults.
"""

import json
import re
import sys
from typing import Any, Literal, NamedTuple, TypeAlias

import orjson

from eigenstream.consumers.fields import PARTS, EdgeFields, number_in
from eigenstream.errors import InvalidInputError
from eigenstream.graph.batch import Batch
from eigenstream.graph.exact_json import loads_exactly
from eigenstream.graph.parse import KEYS, parse_batch
from eigenstream.graph.time.stamps import unix_seconds

MAX_MESSAGE_BYTES = 16 << 20
_EDGE_KEYS, _BATCH_KEYS = frozenset(PARTS), frozenset(KEYS)
# Schema Registry's header, by its first byte: then comes the schema's number, or its GUID.
_HEADER_BYTES = {0: 5, 1: 17}
_CONTROL_BYTE = re.compile(rb"[\x00-\x08\x0e-\x1f]")
_FLAGS = "For an edge with other fields, see --source-field and --other-fields."


class Refused(NamedTuple):
    """A message that cannot be applied."""

    code: str
    detail: str


# [source, target], perhaps with a weight; or, if it has a time, an edge object in Unix seconds.
LoneEdge: TypeAlias = list[Any] | dict[str, Any]
Message: TypeAlias = LoneEdge | Batch | Refused
EdgeKind: TypeAlias = Literal["add_edges", "increment_edges"]


def from_json(text: bytes | None, fields: EdgeFields | None = None) -> Message:
    """A batch, or one edge object. `fields` says where its parts are, if not as in a batch."""
    if text is None:
        return Refused(
            "invalid_message",
            "The message is a tombstone: it has no value. The graph keeps what earlier messages "
            "with its key added. To take that out, send remove_edges or remove_nodes.",
        )
    if not text:
        return Refused("invalid_message", "The message is empty. Send a batch or an edge as JSON.")
    if len(text) > MAX_MESSAGE_BYTES:
        return Refused("too_large", f"The message has over {MAX_MESSAGE_BYTES:,} bytes. Split it.")
    body = text
    if (header := _HEADER_BYTES.get(text[0])) and text[header:].lstrip().startswith(b"{"):
        body = text[header:]
    try:
        if fields is None:
            return _plain_edge(body) or _checked(loads_exactly(body))
        value = loads_exactly(body)
        if isinstance(value, dict) and not value.keys() <= _BATCH_KEYS:
            return _taken_edge(fields.take_edge(value))
        return _checked(value)
    except InvalidInputError as error:
        is_foreign = fields is None and error.code in ("invalid_batch", "invalid_edge")
        return Refused(error.code, f"{error.detail} {_FLAGS}" if is_foreign else error.detail)
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        return Refused("invalid_json", _why_not_json(text, error))


def from_fields(entry: list[bytes], fields: EdgeFields | None = None) -> Message:
    """A Redis entry, given as names and values in turn."""
    try:
        if len(entry) == 4 and fields is None:
            first, source, second, target = entry
            if first == b"source" and second == b"target" and source and target:
                return [source.decode(), target.decode()]
        named = dict(zip(entry[::2], entry[1::2], strict=True))
        if 2 * len(named) == len(entry):
            if len(named) == 1 and b"batch" in named:
                return from_json(named[b"batch"], fields)
            if fields is not None:
                values = {name.decode(errors="backslashreplace"): named[name] for name in named}
                return _taken_edge(fields.take_edge(values))
            source, target = named.pop(b"source", b""), named.pop(b"target", b"")
            weight, time = named.pop(b"weight", None), named.pop(b"time", None)
            if source and target and not named:
                ends = source.decode(), target.decode()
                return _edge_of_texts(*ends, weight, time)
    except UnicodeDecodeError:
        return Refused("invalid_message", "A field is not UTF-8 text.")
    except InvalidInputError as error:
        return Refused(error.code, error.detail)
    names = b", ".join(entry[:20:2]).decode(errors="backslashreplace")
    return Refused(
        "invalid_message",
        f"The entry has the fields {names:.200}. Give only batch; or a source and a target that "
        f"are not empty, and optionally weight and time, each once. {_FLAGS}",
    )


def _why_not_json(text: bytes, error: Exception) -> str:
    header = _HEADER_BYTES.get(text[0], 0)
    is_binary = isinstance(error, UnicodeDecodeError) or _CONTROL_BYTE.search(text, header)
    if not is_binary and text[header:].lstrip().startswith(b"{" if header else b""):
        return f"The message is not JSON: {error}."
    has = "Schema Registry's header, and then" if header else "no UTF-8 text, but"
    return (
        f"The message holds {has} binary data such as Avro or Protobuf. Only JSON is read: "
        "convert the messages, or write them with a JSON Schema."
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
    size = 1.0 if weight is None else number_in(weight)
    if time is None and type(size) is float:
        return [source, target, size]
    edge = {"source": source, "target": target, "weight": size, "time": None}
    if time is not None:
        edge["time"] = number_in(time)
    return edge if type(size) is float and type(edge["time"]) is float else _checked_edge(edge)


def _taken_edge(edge: dict[str, Any]) -> LoneEdge:
    source, target, weight = edge["source"], edge["target"], edge.get("weight", 1)
    # Within 2⁵³, an integer is the same for every reader. NaN fails each comparison.
    is_plain = all(
        (type(end) is str and end.isprintable() and end) or (type(end) is int and abs(end) < 2**53)
        for end in (source, target)
    )
    if is_plain and type(weight) in (int, float) and abs(weight) < 2**53:
        if "time" not in edge:
            return [source, target, weight]
        if type(edge["time"]) is float and abs(edge["time"]) < 2**53:
            return edge
    return _checked_edge(edge)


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
