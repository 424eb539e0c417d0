"""A column of text into weights."""

import math

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.arrays import Floats
from eigenstream.formats.collecting.cells import Cells, Lines, as_texts, content, sizes
from eigenstream.formats.faults import ambiguous, broken, shown
from eigenstream.formats.table.numbers import Mark, currency_of, is_number, marks_of, value_of
from eigenstream.graph.batch import MAX_WEIGHT

# Most columns show their mark within so many cells.
FEW_CELLS = 20
# With either mark, this may be a number of thousands.
_EITHER_WAY = r"^\s*[-+−]?[1-9]\d{0,2}[.,]\d{3}\s*$"


class WeightReader:
    """Reads one column of weights, block by block. It has one decimal mark, and one currency."""

    def __init__(self, mark: Mark | None, likely: Mark | None, dotted_dates: bool) -> None:
        self.mark = mark
        self._likely = likely
        # Who writes 31.01.2024 between semicolons groups thousands with a point.
        self._point_groups = dotted_dates and likely == "comma"
        self._currency: str | None = None
        self._missing = self._first_missing = 0
        # The blocks that wait for a later cell to show the mark, and where their weights go.
        self._waiting: list[tuple[Cells, Lines, Floats]] = []

    def read(self, cells: Cells, lines: Lines) -> Floats:
        """The weights in these cells, which are there after `finish`. An empty cell is 1."""
        empty = sizes(cells) == 0
        if self._currency is None and not empty.all():
            self._currency = currency_of(cells[int(empty.argmin())].as_py())
        if self._currency and content(cells).count(self._currency.encode()) == np.sum(~empty):
            cells = pc.utf8_trim_whitespace(
                pc.replace_substring(cells, self._currency, "", max_replacements=1)
            )
        if empty.any():
            self._missing += int(np.count_nonzero(empty))
            self._first_missing = self._first_missing or lines[int(empty.argmax())]
            cells = pc.if_else(pa.array(empty), "1", cells)
        if not self.mark and (b"." in (text := content(cells)) or b"," in text):
            self.mark = _shown_mark(cells[:FEW_CELLS]) or _shown_mark(_telling(cells))
            if not self.mark and pc.any(pc.match_substring_regex(cells, _EITHER_WAY)).as_py():
                self._waiting.append((cells, lines, np.empty(len(cells))))
                return self._waiting[-1][2]
        return self._read_all(cells, lines)

    def finish(self) -> list[str]:
        """Read the blocks that waited. Gives what is worth telling about the column."""
        warnings = self._guess_mark() if self._waiting and not self.mark else []
        for cells, lines, weights in self._waiting:
            weights[:] = self._read_all(cells, lines)
        if self._missing:
            warnings.append(
                f"Edges with no weight were given 1: {self._missing:,}, "
                f"the first on line {self._first_missing}."
            )
        return warnings

    def _guess_mark(self) -> list[str]:
        """For a column that never shows it."""
        if (comma := self._first(r"\d,\d")) and not self._likely:
            raise ambiguous(
                comma[1],
                f"the comma in the weight {shown(comma[0])} may mark decimals or thousands. "
                "Set decimal=comma or decimal=point.",
            )
        self.mark = "comma" if comma or self._point_groups else "point"
        # A program does not end a fraction in 0, unless it pads them all.
        if not (doubt := comma or self._first(r"\." if self._likely else r"\.\d\d0")):
            return []
        other = "point" if self.mark == "comma" else "comma"
        return [
            f"The weight {shown(doubt[0])} was read as {self._read_one(*doubt):g}. "
            f"If that is wrong, set decimal={other}."
        ]

    def _first(self, pattern: str) -> tuple[str, int] | None:
        """The first waiting cell that has this pattern, and its line."""
        for cells, lines, _ in self._waiting:
            if (found := np.asarray(pc.match_substring_regex(cells, pattern))).any():
                return cells[int(found.argmax())].as_py().strip(), lines[int(found.argmax())]
        return None

    def _read_all(self, cells: Cells, lines: Lines) -> Floats:
        if (weights := self._read_plain(cells)) is None:
            texts = [cell.strip() for cell in as_texts(cells)]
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

    def _read_plain(self, cells: Cells) -> Floats | None:
        """All at once, if no cell groups its thousands."""
        if self.mark == "comma":
            if b"." in content(cells):
                return None
            cells = pc.replace_substring(cells, ",", ".")
        try:
            return cells.cast(pa.float64()).to_numpy().copy()
        except pa.ArrowInvalid:
            return None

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


def _telling(cells: Cells) -> Cells:
    return cells.filter(pc.invert(pc.match_substring_regex(cells, f"{_EITHER_WAY}|^[^.,]*$")))


def _shown_mark(cells: Cells) -> Mark | None:
    """That of the first cell which only one mark fits."""
    fits = (marks_of(cell.as_py().strip()) for cell in cells)
    return next((marks[0] for marks in fits if len(marks) == 1), None)
