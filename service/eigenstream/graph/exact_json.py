"""JSON read with nothing lost: no integer rounded, no weight turned to 0, no key overwritten."""

import json
import math
import sys
from collections import Counter
from typing import Any

from eigenstream.errors import InvalidInputError


def loads_exactly(text: bytes) -> Any:
    """Raises what `json.loads` does, and InvalidInputError for a key that appears twice."""
    return json.loads(
        text, parse_int=_integer, parse_float=_real, object_pairs_hook=_without_repeats
    )


def _integer(text: str) -> int | str:
    """Past Python's limit on digits, an integer stays text, which names the same node."""
    limit = sys.get_int_max_str_digits()
    return text if 0 < limit < len(text) else int(text)


def _real(text: str) -> float:
    """A number too small for a float stays above zero, since a weight of 0 removes its edge."""
    value = float(text)
    if value == 0 and text.lower().partition("e")[0].strip("-0."):
        return math.copysign(math.ulp(0), value)
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InvalidInputError(
            f"The key {key!a:.60} appears twice in one object, so one of its values would be "
            "lost. Give each key once.",
            code="invalid_json",
        )
    return members
