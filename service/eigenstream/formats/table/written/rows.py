"""Lines of text into rows, and rows into blocks of columns."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence

from eigenstream.formats.collecting.ahead import map_ahead
from eigenstream.formats.collecting.cells import as_cells
from eigenstream.formats.content.text import MAX_LINE_BYTES, Chunk, Text
from eigenstream.formats.faults import broken
from eigenstream.formats.table.base import Block, Row
from eigenstream.formats.table.written.bulk import parse_chunk
from eigenstream.formats.table.written.dialect import Dialect

# A quote still open after this many lines was never meant to span them.
MAX_CELL_LINES = 100


class RowReader:
    """Reads a table's rows, and counts the lines that it passes over."""

    def __init__(self, dialect: Dialect) -> None:
        self.dialect = dialect
        self.skipped = 0
        # The first comment that would pass for a row, in case it was one.
        self.doubtful_comment: int | None = None

    def rows(self, lines: Iterable[tuple[int, str]]) -> Iterator[Row]:
        """Each row with cells. A quoted cell may span lines."""
        lines = iter(lines)
        for number, line in lines:
            if row := self._row(number, line, lines):
                yield row

    def blocks(
        self, text: Text, first_line: int, width: int, used: Sequence[int]
    ) -> Iterator[Block]:
        """The `used` columns of a table `width` cells wide. Short rows get empty cells."""
        parsed = map_ahead(
            lambda chunk: (chunk, parse_chunk(chunk, self.dialect, width, used)),
            text.chunks(first_line),
            len(text.data),
        )
        chunks = (chunk for chunk, _ in parsed)
        for chunk, block in parsed:
            if block:
                self.skipped += chunk.count - len(block.lines)
            yield block or self._split_by_row(chunk, chunks, width, used)

    def _row(self, number: int, line: str, following: Iterator[tuple[int, str]]) -> Row | None:
        if self.dialect.is_comment(line):
            if line[0] in "#%" and line[1:2].isalnum() and self.dialect.separator in line:
                self.doubtful_comment = self.doubtful_comment or number
            self.skipped += 1
            return None
        spanned, cells = 0, self.dialect.split(line)
        while cells is None:
            _, more = next(following, (0, None))
            spanned += 1
            if more is None or spanned > MAX_CELL_LINES or len(line) > MAX_LINE_BYTES:
                raise broken(number, 'a quote is never closed. Close it, or write it twice ("").')
            line += "\n" + more
            cells = self.dialect.split(line) if self.dialect.quote in more else None
        if not cells:
            self.skipped += 1
            return None
        return number, cells

    def _split_by_row(
        self, chunk: Chunk, chunks: Iterator[Chunk], width: int, used: Sequence[int]
    ) -> Block:
        pending = deque(chunk.lines())

        def following() -> Iterator[tuple[int, str]]:
            while True:
                # If a quoted cell runs past the chunk, the next one joins this block.
                if not pending:
                    if (more := next(chunks, None)) is None:
                        return
                    pending.extend(more.lines())
                yield pending.popleft()

        rows, rest = [], following()
        while pending:
            if row := self._row(*pending.popleft(), rest):
                rows.append(row)
        for number, cells in rows:
            if len(cells) > width:
                raise broken(
                    number,
                    f"the row has {len(cells)} cells where the table has {width}. Put quotes "
                    "around a cell that holds the separator, or set the separator.",
                )
        columns = [[cells[at] if at < len(cells) else "" for _, cells in rows] for at in used]
        return Block([number for number, _ in rows], list(map(as_cells, columns)))
