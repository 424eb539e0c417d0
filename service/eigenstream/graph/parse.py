"""From a decoded JSON body to a batch. An error names the place at fault."""

import math
import numbers
from collections.abc import Mapping, Sequence
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError, shown
from eigenstream.graph.attributes.values import Assigned, attribute_name, attribute_value
from eigenstream.graph.batch import Batch
from eigenstream.graph.offsets import parse_moves
from eigenstream.graph.time.stamps import TIME_FORMS, unix_seconds

KEYS = (
    "remove_nodes",
    "remove_edges",
    "add_nodes",
    "add_edges",
    "increment_edges",
    "set_attributes",
    "time",
    "offsets",
)
EDGE_FORMS = 'Give [a, b], [a, b, weight] or {"source": a, "target": b, "weight": w, "time": t}.'
MAX_ID_LENGTH = 1024
# From this many ids on, loops that run in C pay for their extra passes.
MANY = 64


def parse_batch(body: object, *, max_id_length: int = MAX_ID_LENGTH) -> Batch:
    """Check a batch in its JSON form and put it in columns."""
    if not isinstance(body, dict):
        raise InvalidInputError(
            f'The body {shown(body)} is not a batch. Give, say, {{"add_edges": [["a", "b"]]}}.',
            code="invalid_batch",
        )
    for key in body:
        if key not in KEYS:
            raise InvalidInputError(
                f"{shown(key)} is not a kind of change. The keys are {', '.join(KEYS)}.",
                code="invalid_batch",
            )
    reader = _Reader(body, max_id_length)
    add_nodes = reader.nodes("add_nodes")
    add_edges, add_weights, add_times = reader.edges("add_edges")
    increment_edges, increment_weights, increment_times = reader.edges("increment_edges")
    remove_nodes = reader.nodes("remove_nodes")
    remove_edges, _, remove_times = reader.edges("remove_edges")
    described, attributes = reader.attributes()
    return Batch(
        list(reader.index),
        remove_nodes,
        remove_edges,
        add_nodes if attributes is None else np.concatenate([add_nodes, described]),
        add_edges,
        add_weights,
        increment_edges,
        increment_weights,
        remove_times,
        add_times,
        increment_times,
        attributes=attributes,
        time=batch_time(body.get("time")),
        offsets=parse_moves(body.get("offsets")),
    )


def batch_time(value: object) -> float | None:
    """The `time` of a batch, in Unix seconds."""
    try:
        return None if value is None else _time(value)
    except InvalidInputError as error:
        raise InvalidInputError(f"time: {error.detail}", code=error.code) from None


def node_id(value: object) -> str:
    """The id as it is stored: 7 and "7" are one node."""
    if isinstance(value, str):
        if not value:
            raise InvalidInputError("a node id is empty. Give it a name.", code="invalid_node")
        try:
            value.encode()
        except UnicodeEncodeError:
            raise InvalidInputError(
                f"the node id {shown(value)} holds a lone surrogate. Give valid Unicode.",
                code="invalid_node",
            ) from None
        return str(value)
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(Decimal(int(value)))  # str(int) refuses very long numbers
    raise InvalidInputError(
        f"{shown(value)} is not a node id. Give a non-empty string or an integer.",
        code="invalid_node",
    )


class _Reader:
    """Numbers the ids of one body in the order that they appear."""

    def __init__(self, body: dict[str, Any], max_id_length: int) -> None:
        self.body = body
        self.max_id_length = max_id_length
        self.index: dict[str, int] = {}

    def nodes(self, key: str) -> Ints:
        return self._number(key, self._items(key), per_item=1)

    def edges(self, key: str) -> tuple[Ints, Floats, Floats]:
        """The ends, the weights and the times."""
        items = self._items(key)
        weights, times = np.ones(len(items)), np.empty(0)
        if set(map(type, items)) == {list} and set(map(len, items)) == {2}:
            pairs = self._number(key, list(chain.from_iterable(items)), per_item=2)
            return pairs.reshape(-1, 2), weights, times
        ends: list[object] = []
        for place, item in enumerate(items):
            if type(item) is list and len(item) == 2:
                ends += item
                continue
            try:
                source, target, weights[place] = _edge(item)
                if isinstance(item, dict) and item.get("time") is not None:
                    times = times if len(times) else np.full(len(items), np.nan)
                    times[place] = _time(item["time"])
            except InvalidInputError as error:
                raise _placed(error, key, place) from None
            ends += (source, target)
        return self._number(key, ends, per_item=2).reshape(-1, 2), weights, times

    def attributes(self) -> tuple[Ints, dict[str, Assigned] | None]:
        """The nodes under `set_attributes`, and their values by name."""
        given = self.body.get("set_attributes", {})
        if not isinstance(given, Mapping):
            raise _not_attributes("set_attributes", given, '{"tea": {"price": 4.5}}')
        nodes = self._number("set_attributes", list(given), per_item=1)
        by_name: dict[str, dict[int, Any]] = {}
        for place, (node, values) in zip(nodes.tolist(), given.items(), strict=True):
            if not isinstance(values, Mapping):
                raise _not_attributes(f"set_attributes[{shown(node)}]", values, '{"price": 4.5}')
            for name, value in values.items():
                try:
                    if name not in by_name:
                        by_name[attribute_name(name)] = {}
                    by_name[name][place] = attribute_value(value)
                except InvalidInputError as error:
                    raise _placed(error, f"set_attributes[{shown(node)}]", shown(name)) from None
        assigned = {name: Assigned([*one], [*one.values()]) for name, one in by_name.items()}
        return nodes, assigned if "set_attributes" in self.body else None

    def _items(self, key: str) -> Sequence[Any]:
        items = self.body.get(key, ())
        if not isinstance(items, list | tuple):
            raise InvalidInputError(
                f"{key}: {shown(items)} is not a list. Give a list, or leave the key out.",
                code="invalid_batch",
            )
        return items

    def _number(self, key: str, values: Sequence[object], *, per_item: int) -> Ints:
        index = self.index
        if (numbered := self._number_plain(values)) is not None:
            return numbered
        found = []
        for place, value in enumerate(values):
            try:
                if type(value) is int and value.bit_length() < 64:
                    name = str(value)
                elif type(value) is str and value and value.isascii():
                    name = value
                else:
                    name = node_id(value)
                if len(name) > self.max_id_length:
                    raise InvalidInputError(
                        f"the node id {shown(name)} has {len(name)} characters. "
                        f"Shorten it to {self.max_id_length}, or raise the limit.",
                        code="invalid_node",
                    )
            except InvalidInputError as error:
                raise _placed(error, key, place // per_item) from None
            found.append(index.setdefault(name, len(index)))
        return np.array(found, np.int32)

    def _number_plain(self, values: Sequence[Any]) -> Ints | None:
        """The same for many strings and integers, checking each distinct one once; else None."""
        if len(values) < MANY or not set(map(type, values)) <= {int, str}:
            return None
        distinct = dict.fromkeys(values)
        try:
            names = list(map(str, distinct))
            "".join(names).encode()
        except ValueError:  # a very long integer, or a lone surrogate
            return None
        if "" in distinct or max(map(len, names)) > self.max_id_length:
            return None
        index = self.index
        numbers = [index.setdefault(name, len(index)) for name in names]
        number_of = dict(zip(distinct, numbers, strict=True))
        return np.fromiter(map(number_of.__getitem__, values), np.int32, len(values))


def _edge(item: object) -> tuple[object, object, float]:
    if isinstance(item, list | tuple) and len(item) in (2, 3):
        return item[0], item[1], _weight(item[2]) if len(item) == 3 else 1.0
    if isinstance(item, dict) and item.keys() - {"weight", "time"} == {"source", "target"}:
        return item["source"], item["target"], _weight(item.get("weight", 1.0))
    raise InvalidInputError(f"{shown(item)} is not an edge. {EDGE_FORMS}", code="invalid_edge")


def _weight(value: object) -> float:
    fault = "a number"
    if type(value) is float or (isinstance(value, numbers.Real) and not isinstance(value, bool)):
        fault = "finite"
        try:
            if math.isfinite(weight := float(value)):
                return weight
        except OverflowError:
            pass
    raise InvalidInputError(
        f"the weight {shown(value)} is not {fault}. Give a finite number, or leave it out for 1.",
        code="invalid_weight",
    )


def _time(value: object) -> float:
    if (seconds := unix_seconds(value)) is None:
        raise InvalidInputError(f"{shown(value)} is not a time. {TIME_FORMS}", code="invalid_time")
    return seconds


def _not_attributes(place: str, given: object, example: str) -> InvalidInputError:
    return InvalidInputError(
        f"{place}: {shown(given)} is not an object. Give one such as {example}.",
        code="invalid_attribute",
    )


def _placed(error: InvalidInputError, key: str, place: int | str) -> InvalidInputError:
    return InvalidInputError(f"{key}[{place}]: {error.detail}", code=error.code)
