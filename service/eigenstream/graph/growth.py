"""Arrays that grow with the graph."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

A = TypeVar("A", bound=NDArray[Any])


def with_room(array: A, rows: int) -> A:
    """`array` if it has `rows` rows, else a zero-padded copy. Doubling keeps the mean cost flat."""
    if rows <= len(array):
        return array
    grown: Any = np.zeros((max(rows, 2 * len(array)), *array.shape[1:]), array.dtype)
    grown[: len(array)] = array
    result: A = grown
    return result
