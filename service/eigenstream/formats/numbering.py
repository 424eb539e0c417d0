"""Numbering node ids in the order that they appear."""

import re
from collections import defaultdict
from itertools import count

import numpy as np

from eigenstream.arrays import Ints

# Most large files number their nodes. Up to this many digits, an array finds a number far sooner
# than a dict does, and takes at most 40 MB.
MAX_DIGITS = 7

_PADDED = re.compile(r" 0[0-9]")


class Numbering:
    """Gives each new id the next number."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = defaultdict(count().__next__)
        # By an id's value, its number plus one; 0 if the dict must be asked.
        self._by_value = np.zeros(10**MAX_DIGITS, np.int32)

    @property
    def names(self) -> list[str]:
        """The ids, by number."""
        return list(self._numbers)

    def one(self, name: str) -> int:
        """An id's number."""
        return self._numbers[name]

    def many(self, names: list[str], longest: int) -> Ints:
        """The numbers of some ids, none of them empty. `longest` is the length of the longest."""
        values = _plain_integers(names) if 0 < longest <= MAX_DIGITS else None
        if values is None:
            return self._look_up(names)
        new = np.flatnonzero(self._by_value[values] == 0)
        self._by_value[values[new]] = self._look_up([names[at] for at in new.tolist()]) + 1
        return self._by_value[values] - np.int32(1)

    def _look_up(self, names: list[str]) -> Ints:
        return np.fromiter(map(self._numbers.__getitem__, names), np.int32, len(names))


def _plain_integers(names: list[str]) -> Ints | None:
    """The values of ids that are all written as `str` writes an integer, so that 07 is not 7."""
    joined = " " + " ".join(names)
    if joined.encode().translate(None, b"0123456789") != b" " * len(names) or _PADDED.search(
        joined
    ):
        return None
    return np.fromstring(joined, np.int32, sep=" ")
