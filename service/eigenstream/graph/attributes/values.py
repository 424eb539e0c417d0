"""Which names and values an attribute may have."""

import math
import numbers
from typing import NamedTuple, TypeAlias

import numpy as np

from eigenstream.errors import InvalidInputError, shown

# Each takes 4 bytes a node, and a node's card looks at them all.
MAX_ATTRIBUTES = 256
MAX_NAME_LENGTH = 128
# Characters in a string, or in all the strings of a list.
MAX_TEXT_LENGTH = 4096
MAX_LIST_ITEMS = 256
# Numbers are kept as float64, which holds every whole number up to this.
MAX_WHOLE_NUMBER = 2**53

Value: TypeAlias = str | int | float | bool | list[str]


class Assigned(NamedTuple):
    """One attribute's part of a batch. None removes a value."""

    nodes: list[int]  # distinct places among the batch's names
    values: list[Value | None]


def attribute_name(name: object) -> str:
    if not (isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
        raise _invalid(name, f"is not a name. Give 1 to {MAX_NAME_LENGTH} printable characters")
    if name.startswith("$"):
        raise _invalid(name, "starts with $, as a filter's operators do. Give another name")
    return str(name)


def attribute_value(value: object) -> Value | None:
    """The value as Python's own type."""
    if value is None:
        return None
    if isinstance(value, str):
        return _text(value)
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Integral):
        if abs(whole := int(value)) > MAX_WHOLE_NUMBER:
            raise _invalid(whole, "is too large to be kept exactly. Give it as a string")
        return whole
    if isinstance(value, numbers.Real):
        if not math.isfinite(value):
            raise _invalid(value, "is not finite. Give null to remove a value")
        return float(value)
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        if len(value) > MAX_LIST_ITEMS:
            raise _invalid(value, f"has {len(value):,} items. Give at most {MAX_LIST_ITEMS}")
        _text("".join(value))
        return list(map(str, value))
    raise _invalid(value, "is not a value. Give a string, a number, a boolean or a list of strings")


def _text(text: str) -> str:
    if len(text) > MAX_TEXT_LENGTH:
        raise _invalid(text, f"has {len(text):,} characters. Give at most {MAX_TEXT_LENGTH:,}")
    try:
        text.encode()
    except UnicodeEncodeError:
        raise _invalid(text, "holds a lone surrogate. Give valid Unicode") from None
    return str(text)


def _invalid(given: object, fault: str) -> InvalidInputError:
    return InvalidInputError(f"{shown(given)} {fault}.", code="invalid_attribute")
