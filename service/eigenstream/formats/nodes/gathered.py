"""The attributes of a graph's nodes, which come a node at a time and have their own types."""

import numbers
from collections.abc import Iterable, Mapping
from datetime import date, time
from decimal import Decimal
from uuid import UUID

import numpy as np

from eigenstream.errors import InvalidInputError
from eigenstream.formats.faults import broken, shown
from eigenstream.graph.attributes.values import (
    MAX_ATTRIBUTES,
    MAX_WHOLE_NUMBER,
    Assigned,
    Value,
    attribute_name,
    attribute_value,
)

_KINDS = {bool: "boolean", int: "number", float: "number", str: "string", list: "list"}


class Gathered:
    """Values by name and then by node. What is no value is left out, with a warning."""

    def __init__(self) -> None:
        self.count = 0
        self._by_name: dict[str, dict[int, Value]] = {}
        # By name, why the first value was left out.
        self._left_out: dict[str, str] = {}

    def add(self, node: int, values: Mapping[str, object], line: int | None = None) -> None:
        self.count += len(values)
        for name, given in values.items():
            try:
                if (value := as_value(given)) is not None:
                    if name not in self._by_name:
                        self._by_name[attribute_name(name)] = {}
                    self._by_name[name][node] = value
            except InvalidInputError as error:
                if len(self._left_out) < MAX_ATTRIBUTES:
                    self._left_out.setdefault(name, error.detail)
        check_count(len(self._by_name), line)

    def assigned(self) -> dict[str, Assigned]:
        return {name: Assigned([*one], [*one.values()]) for name, one in self._by_name.items()}

    def warnings(self) -> list[str]:
        return [
            f"Values of {shown(name)} were left out. The first: {reason}"
            for name, reason in self._left_out.items()
        ]


def as_value(given: object) -> Value | None:
    """As `attribute_value`, but dates and numbers too long to be kept exactly become text."""
    if type(given) is not str:
        if isinstance(given, np.datetime64):
            return None if np.isnat(given) else str(given)
        if isinstance(given, date | time):
            return given.isoformat() if given == given else None  # pandas' NaT is a date.
        if isinstance(given, numbers.Integral) and abs(int(given)) > MAX_WHOLE_NUMBER:
            given = str(Decimal(int(given)))
        elif isinstance(given, Decimal):
            given = float(given)
        elif isinstance(given, UUID):
            given = str(given)
        elif isinstance(given, np.ndarray):
            given = given.tolist()
    return attribute_value(given)


def number_in(text: str) -> int | float | str:
    """The number that a program wrote, or else the text. So is a whole one that is too long."""
    try:
        if not text.strip().lstrip("+-").isdecimal():
            return float(text)
        return whole if abs(whole := int(text)) <= MAX_WHOLE_NUMBER else text
    except ValueError:
        return text


def kind_of(values: Iterable[object]) -> str:
    """What a report calls these values."""
    kinds = {_KINDS[kind] for kind in set(map(type, values)) if kind in _KINDS}
    return kinds.pop() if len(kinds) == 1 else "mixed"


def check_count(attributes: int, line: int | None) -> None:
    if attributes > MAX_ATTRIBUTES:
        raise broken(
            line, f"the nodes have over {MAX_ATTRIBUTES} attributes, which is the limit. Drop some."
        )
