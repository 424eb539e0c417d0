"""Where a lone edge's parts are, in a message that was not made for this service."""

import math
import re
from contextlib import suppress
from typing import Any

from eigenstream.errors import InvalidInputError, shown
from eigenstream.formats.table.times import PER_SECOND
from eigenstream.graph.exact_json import loads_exactly
from eigenstream.graph.time.stamps import unix_seconds

PARTS = ("source", "target", "weight", "time")
MAX_FIELD_LENGTH = 200
_NUMERAL = re.compile(rb"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


class EdgeFields:
    """The field of each part. That is the part's own name, unless `named` gives one.

    A field that is named must be there. Else a slip would make each weight 1, or each time today.
    """

    def __init__(self, named: dict[str, str], time_unit: str | None, ignores_others: bool) -> None:
        self._ignores_others = ignores_others
        self._per_second = PER_SECOND[time_unit] if time_unit else None
        self._required = {"source", "target", *named}
        self._names = {part: named.get(part, part) for part in PARTS}
        for part in "weight", "time":
            if self._names[part] == "none":
                del self._names[part]
        names = self._names.values()
        if len(set(names)) < len(names) or not all(0 < len(n) <= MAX_FIELD_LENGTH for n in names):
            raise InvalidInputError(
                "Give the source, the target, the weight and the time each a field of its own, "
                f"with a name of 1 to {MAX_FIELD_LENGTH} characters."
            )

    def take_edge(self, fields: dict[str, Any]) -> dict[str, Any]:
        """Move the parts into an edge object. Values are those of JSON, or a Redis entry's."""
        edge = {}
        for part, name in self._names.items():
            if (value := _take(fields, name)) is not None:
                edge[part] = value
            elif part in self._required:
                raise InvalidInputError(
                    f"The message has no value in {shown(name)}. Its remaining fields are "
                    f"{shown(list(fields))}. Name the right one in --{part}-field.",
                    code="invalid_message",
                )
        if fields and not self._ignores_others:
            raise InvalidInputError(
                f"The message has other fields than an edge's, in {shown(list(fields))}. "
                "To pass over them, give --other-fields ignore.",
                code="invalid_message",
            )
        for part, value in edge.items():
            if part in ("source", "target"):
                edge[part] = value.decode() if type(value) is bytes else value
            elif type(value) is bytes:
                edge[part] = number_in(value)
            # With no unit, a time such as "20240131" is a date.
            elif type(value) is str and value.isascii() and (part == "weight" or self._per_second):
                edge[part] = number_in(value.encode())
        if (seconds := unix_seconds(time := edge.get("time"))) is not None:
            edge["time"] = seconds if type(time) is str else seconds / (self._per_second or 1)
        return edge


def number_in(text: bytes) -> float | str:
    """A field as a finite number if it is one, else as text."""
    if (text.isdigit() or _NUMERAL.fullmatch(text)) and math.isfinite(value := float(text)):
        if value or not text.lower().partition(b"e")[0].strip(b"+-0."):
            return value
        return math.copysign(math.ulp(0), value)  # A weight of 0 would remove its edge.
    return text.decode()


def _take(fields: dict[str, Any], name: str) -> Any:
    """Remove a value, and the objects that this leaves empty. A field's own name may have dots."""
    outer, dot, rest = name.partition(".")
    if name in fields or not dot:
        return fields.pop(name, None)
    if type(fields.get(outer)) is bytes:
        with suppress(ValueError, RecursionError):
            fields[outer] = loads_exactly(fields[outer])
    if type(inner := fields.get(outer)) is not dict:
        return None
    value = _take(inner, rest)
    if not inner:
        del fields[outer]
    return value
