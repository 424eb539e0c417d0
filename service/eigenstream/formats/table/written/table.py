"""A table that is written as text."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from eigenstream.formats.content.text import Text
from eigenstream.formats.options import ImportOptions, ImportReport
from eigenstream.formats.table.base import (
    MAX_SAMPLE_CHARACTERS,
    SAMPLE_ROWS,
    SPREAD_PLACES,
    Block,
    Row,
    Top,
)
from eigenstream.formats.table.numbers import Mark
from eigenstream.formats.table.written.header import find_top, zeek_fields
from eigenstream.formats.table.written.rows import RowReader
from eigenstream.formats.table.written.separators import (
    SEPARATOR_LINE,
    separator_name,
    tell_dialect,
)

# How much is read at each of the places of `spread`.
SPREAD_BYTES = 1 << 13


class WrittenTable:
    """A `Table` in the dialect that its first lines show."""

    def __init__(self, text: Text, options: ImportOptions) -> None:
        self._text = text
        self._options = options
        self._first_line = 1 + (options.skip or 0)
        self.head = self._head()
        self.dialect = tell_dialect(list(self.head.values()), options)
        self._reader = RowReader(self.dialect)
        # Zeek writes - for an empty cell, and comments that look like rows.
        self._is_zeek = bool(zeek_fields(self.head))

    @property
    def likely_mark(self) -> Mark | None:
        return "comma" if self.dialect.separator == ";" else None

    @cached_property
    def sample(self) -> list[Row]:
        stated = {number for number, line in self.head.items() if SEPARATOR_LINE.fullmatch(line)}
        lines = (line for line in self._text.lines(self._first_line) if line[0] not in stated)
        sample, size = [], 0
        for line, cells in RowReader(self.dialect).rows(lines):
            sample.append((line, [c * (c != "-") for c in cells] if self._is_zeek else cells))
            size += len(cells) + sum(map(len, cells))
            if len(sample) >= SAMPLE_ROWS or (len(sample) > 2 and size > MAX_SAMPLE_CHARACTERS):
                break
        return sample

    def top(self) -> Top:
        return find_top(self.sample, self.head, self.dialect, self._options)

    def spread(self) -> list[list[str]]:
        data = self._text.data
        start = 0
        for _ in range(self.sample[-1][0]):
            start = data.find(b"\n", start) + 1 or len(data)
        step = max(SPREAD_BYTES, (len(data) - start) // SPREAD_PLACES)
        runs = (data[at : at + SPREAD_BYTES].split(b"\n") for at in range(start, len(data), step))
        lines = (line.decode() for run in runs for line in run[1:-1])
        return [
            self.dialect.split(line) or [] for line in lines if not self.dialect.is_comment(line)
        ]

    def blocks(self, first_line: int, width: int, used: Sequence[int]) -> Iterator[Block]:
        for block in self._reader.blocks(self._text, first_line, width, used):
            for at, cells in enumerate(block.columns) if self._is_zeek else ():
                block.columns[at] = pc.if_else(pc.equal(cells, pa.scalar("-")), "", cells)
            yield block

    def describe(self, report: ImportReport) -> None:
        """Add to the report what reading the blocks has shown."""
        report.separator = separator_name(self.dialect.separator)
        report.skipped += self._reader.skipped
        if (line := self._reader.doubtful_comment) and not (self._options.comment or self._is_zeek):
            row = "an edge" if self._options.table == "edges" else "a node"
            report.warnings.append(
                f"Line {line} was skipped as a comment, but looks like {row}. "
                "If ids start with # or %, set comment=none."
            )

    def _head(self) -> dict[int, str]:
        """The first lines by number, thinned out where the file starts with pages of comments."""
        head: dict[int, str] = {}
        size = rows = 0
        for number, line in self._text.lines(self._first_line):
            is_row = bool(line.strip()) and not line.startswith(("#", "%"))
            if is_row or (len(head) < SAMPLE_ROWS and size < MAX_SAMPLE_CHARACTERS):
                head[number] = line
                size, rows = size + len(line), rows + is_row
            if rows >= SAMPLE_ROWS or (rows > 1 and size > MAX_SAMPLE_CHARACTERS):
                break
        return head
