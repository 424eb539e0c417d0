"""Weights as people write them: 1.5, 1,5, 1,234.5, 1 234,5."""

import re
from collections.abc import Sequence
from typing import Literal

import numpy as np

from eigenstream.arrays import Floats
from eigenstream.formats.faults import ambiguous, broken, shown
from eigenstream.graph.batch import MAX_WEIGHT, MIN_WEIGHT

Mark = Literal["point", "comma"]

_GAPS = " \u00a0\u202f\u2009'’"


def _style(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


_STYLES: dict[Mark, re.Pattern[str]] = {"point": _style(".", ","), "comma": _style(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("−", "-", "," + _GAPS),
    "comma": str.maketrans("−,", "-.", "." + _GAPS),
}
_NONZERO = re.compile(r"[^eE1-9]*[1-9]")
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)", re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Whether this is meant as a number, in any style."""
    return any(style.fullmatch(cell) for style in (*_STYLES.values(), _NOT_FINITE))


def rough_values(cells: Sequence[str]) -> Floats:
    """The numbers among some cells, for telling what kind of column they are from."""
    values = []
    for cell in cells:
        fits = [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
        values += [float(cell.translate(_TO_PYTHON[mark])) for mark in fits[:1]]
    return np.array(values)


class WeightReader:
    """Reads one column of weights, block by block. A file has one decimal mark throughout."""

    def __init__(self, mark: Mark | None, *, likely: Mark | None = None) -> None:
        self.mark = mark
        self._likely = likely
        self._missing = 0
        self._first_missing = 0

    def read(self, cells: Sequence[str], lines: Sequence[int]) -> Floats:
        """The weights in these cells. An empty cell stands for 1."""
        weights = self._read_plain(cells)
        if weights is None:
            self.mark = self.mark or self._tell_mark(cells, lines)
            weights = np.fromiter(map(self._read_one, cells, lines), float, len(cells))
        sizes = np.abs(weights)
        allowed = (sizes <= MAX_WEIGHT) & ((sizes >= MIN_WEIGHT) | (sizes == 0))
        # A float takes 1e-999 for zero, which would drop the edge.
        for row in np.flatnonzero(sizes == 0).tolist():
            allowed[row] = not _NONZERO.match(cells[row])
        if not allowed.all():
            row = int(allowed.argmin())
            raise broken(
                lines[row],
                f"the weight {shown(cells[row])} is not allowed. Give 0, or a finite number of "
                f"magnitude {MIN_WEIGHT:g} to {MAX_WEIGHT:g}.",
            )
        return weights

    def warnings(self) -> list[str]:
        """What is worth telling about the column so far."""
        if not self._missing:
            return []
        return [
            f"Edges with no weight were given 1: {self._missing:,}, "
            f"the first on line {self._first_missing}."
        ]

    def _read_plain(self, cells: Sequence[str]) -> Floats | None:
        joined = "".join(cells)
        if "_" in joined or (self.mark == "comma" and "." in joined):
            return None
        if self.mark == "comma":
            cells = [cell.replace(",", ".") for cell in cells]
        try:
            weights = np.fromiter(map(float, cells), float, len(cells))
        except ValueError:
            return None
        if "." in joined:
            self.mark = "point"
        return weights

    def _tell_mark(self, cells: Sequence[str], lines: Sequence[int]) -> Mark | None:
        for cell in cells:
            fits = [mark for mark, style in _STYLES.items() if style.fullmatch(cell)]
            if len(fits) == 1:
                return fits[0]
        for cell, line in zip(cells, lines, strict=True):
            if "," in cell and is_number(cell):
                if self._likely:
                    return self._likely
                raise ambiguous(
                    line,
                    f"the comma in the weight {shown(cell)} may mark decimals or thousands. "
                    "Set decimal=comma or decimal=point.",
                )
        return "point" if any("." in cell for cell in cells) else None

    def _read_one(self, cell: str, line: int) -> float:
        mark = self.mark or "point"
        if _STYLES[mark].fullmatch(cell) or _NOT_FINITE.fullmatch(cell):
            return float(cell.translate(_TO_PYTHON[mark]))
        if not cell:
            self._missing += 1
            self._first_missing = self._first_missing or line
            return 1.0
        if is_number(cell):
            raise broken(
                line,
                f"the weight {shown(cell)} does not fit a decimal {mark}. "
                "Use one decimal mark throughout the file.",
            )
        raise broken(
            line,
            f"the weight {shown(cell)} is not a number. Correct it, or set weight=none to "
            "ignore the weights.",
        )
