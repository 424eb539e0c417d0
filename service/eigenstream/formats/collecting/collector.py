"""Gathering a reader's rows, and checking them while their lines are known."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.formats.collecting.cells import AnyCells, Lines, as_cells, sizes
from eigenstream.formats.collecting.numbering import Numbering
from eigenstream.formats.collecting.seconds import TimeReader
from eigenstream.formats.collecting.weights import WeightReader
from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.faults import broken, shown
from eigenstream.formats.options import NONE, ImportReport
from eigenstream.formats.table.numbers import Mark

# A reader that finds edges one at a time hands them over this many at once.
BLOCK_EDGES = 10_000

# A line's number, the two ends, and the weight or "".
TextEdge = tuple[int, str, str, str]


class Collector:
    """Takes rows block by block, as columns of text, and gives an `EdgeList`."""

    def __init__(
        self,
        request: Request,
        report: ImportReport,
        *,
        likely_mark: Mark | None = None,
        dotted_dates: bool = False,
    ) -> None:
        self.report = report
        self._request = request
        self._rows = 0
        self._nodes: dict[str, int] = {}
        self._ends = Numbering()
        self._numbered: list[Ints] = []
        self._weights: list[Floats] = [np.empty(0)]
        self._weight_reader = WeightReader(request.options.decimal, likely_mark, dotted_dates)
        self._time_reader = TimeReader(request.options.date_order, request.options.time_unit)

    def add_node(self, name: str, line: int) -> int:
        """Number a node, whether or not it has edges. Such nodes come before all others."""
        self.check_id(name, line)
        self._request.check_rows(len(self._nodes))
        return self._nodes.setdefault(name, len(self._nodes))

    def add_edges(
        self,
        lines: Lines,
        sources: AnyCells,
        targets: AnyCells,
        weights: AnyCells | None = None,
        times: AnyCells | None = None,
        hours: AnyCells | None = None,
    ) -> Bools:
        """Add rows whose ends are ids, and say which were kept. `hours` go with dates."""
        given = (sources, targets, weights, times, hours)
        columns: list[Any] = [None if cells is None else as_cells(cells) for cells in given]
        first, second = map(sizes, columns[:2])
        kept = np.minimum(first, second) > 0
        skips = self._request.options.blank_ends == "skip"
        # A character takes one byte or more, so a long cell is only a suspect.
        too_long = np.maximum(first, second) > min(self._request.max_id_length, 2**31 - 1)
        for row in np.flatnonzero(too_long & kept if skips else too_long | ~kept).tolist():
            for column in columns[:2]:
                self.check_id(column[row].as_py(), lines[row], is_end=True)
        if blank := len(kept) - int(np.count_nonzero(kept)):
            self.report.skipped, self._rows = self.report.skipped + blank, self._rows + blank
            lines = np.asarray(lines)[kept]
            columns = [None if cells is None else cells.filter(kept) for cells in columns]
        self._add_values(lines, columns[2])
        self._ends.add(*columns[:2])
        if self._request.with_times:
            self._time_reader.add(columns[3], lines, columns[4])
        return kept

    def add_each(self, edges: Iterator[TextEdge]) -> bool:
        """Add rows that come one at a time. True if any weight was used."""
        used = False
        while block := list(islice(edges, BLOCK_EDGES)):
            lines, sources, targets, weights = zip(*block, strict=True)
            weighted = any(weights) and self._request.options.weight != NONE
            self.add_edges(lines, sources, targets, weights if weighted else None)
            used |= weighted
        return used

    def add_numbered(self, lines: Lines, edges: Ints, weights: AnyCells | None) -> None:
        """Add rows whose ends are numbers. The reader then names the nodes itself."""
        self._add_values(lines, weights)
        self._numbered.append(edges)

    def check_id(self, name: str, line: int, *, is_end: bool = False) -> None:
        """Refuse what cannot be a node id."""
        if not name:
            advice = " To leave out such edges, set blank_ends=skip." * is_end
            raise broken(
                line,
                "a node id is missing. Complete or remove the line, or check the separator."
                + advice,
            )
        if len(name) > self._request.max_id_length:
            raise broken(
                line,
                f"the node id {shown(name)} is over {self._request.max_id_length:,} characters "
                "long. Shorten it, or check the separator.",
            )

    def finish(self) -> EdgeList:
        """All that was added."""
        self.report.warnings += self._weight_reader.finish()
        self.report.decimal = self._weight_reader.mark or "point"
        names, ends = self._ends.finish()
        if nodes := self._nodes:
            numbers = np.array([nodes.setdefault(name, len(nodes)) for name in names], np.int32)
            names, ends = list(nodes), numbers[ends]
        edges = np.concatenate(self._numbered) if self._numbered else ends.reshape(-1, 2)
        weights, self._weights, self._numbered = np.concatenate(self._weights), [], []
        found = EdgeList(names, edges, weights, self._time_reader.finish(), self.report)
        found.has_dates, found.doubt_about_dates = self._time_reader.dates, self._time_reader.doubt
        return found

    def _add_values(self, lines: Lines, weights: AnyCells | None) -> None:
        self._rows += len(lines)
        self._request.check_rows(self._rows)
        if weights is None:
            self._weights.append(np.broadcast_to(1.0, len(lines)))
        else:
            self._weights.append(self._weight_reader.read(as_cells(weights), lines))
