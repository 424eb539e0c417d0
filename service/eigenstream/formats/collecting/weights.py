"""A column of text into weights."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.arrays import Floats
from eigenstream.formats.collecting.cells import Cells, Lines, as_texts, content, sizes
from eigenstream.formats.faults import ambiguous, broken, shown
from eigenstream.formats.table.numbers import Mark, is_number, marks_of, value_of
from eigenstream.graph.batch import MAX_WEIGHT


class WeightReader:
    """Reads one column of weights, block by block. A file has one decimal mark throughout."""

    def __init__(self, mark: Mark | None, *, likely: Mark | None = None) -> None:
        self.mark = mark
        self._likely = likely
        self._missing = 0
        self._first_missing = 0

    def read(self, cells: Cells, lines: Lines) -> Floats:
        """The weights in these cells. An empty cell stands for 1."""
        empty = sizes(cells) == 0
        if empty.any():
            self._missing += int(np.count_nonzero(empty))
            self._first_missing = self._first_missing or lines[int(empty.argmax())]
            cells = pc.if_else(pa.array(empty), "1", cells)
        weights = self._read_plain(cells)
        if weights is None:
            texts = [cell.strip() for cell in as_texts(cells)]
            self.mark = self.mark or self._tell_mark(texts, lines)
            weights = np.fromiter(map(self._read_one, texts, lines), float, len(texts))
        allowed = np.abs(weights) <= MAX_WEIGHT
        if not allowed.all():
            row = int(allowed.argmin())
            raise broken(
                lines[row],
                f"the weight {shown(cells[row].as_py())} is not allowed. Give a finite number of "
                f"magnitude up to {MAX_WEIGHT:g}.",
            )
        # A float takes 1e-999 for 0. The graph says so when it drops a tiny weight, so keep it one.
        if len(zeros := np.flatnonzero(weights == 0)):
            tiny = pc.match_substring_regex(cells.take(zeros), "^[^eE]*[1-9]")
            weights[zeros[tiny.to_numpy(zero_copy_only=False)]] = math.ulp(0)
        return weights

    def warnings(self) -> list[str]:
        """What is worth telling about the column so far."""
        if not self._missing:
            return []
        return [
            f"Edges with no weight were given 1: {self._missing:,}, "
            f"the first on line {self._first_missing}."
        ]

    def _read_plain(self, cells: Cells) -> Floats | None:
        """All at once, if no cell groups its thousands."""
        has_point = b"." in content(cells)
        if self.mark == "comma":
            if has_point:
                return None
            cells = pc.replace_substring(cells, ",", ".")
        try:
            weights = cells.cast(pa.float64()).to_numpy().copy()
        except pa.ArrowInvalid:
            return None
        if has_point:
            self.mark = "point"
        return weights

    def _tell_mark(self, cells: list[str], lines: Lines) -> Mark | None:
        for cell in cells:
            if len(fits := marks_of(cell)) == 1:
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
        if (weight := value_of(cell, mark)) is not None:
            return weight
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
