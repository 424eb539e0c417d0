"""Lines of text into cells.

The csv module does not serve here: it cannot split on mixed blanks, tell a space inside quotes
from one outside, or say where an unclosed quote began.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

from eigenstream.formats.faults import broken
from eigenstream.formats.text import MAX_LINE_BYTES, Text, numbered_lines

# As a separator, a space stands for any run of spaces and tabs.
BLANKS = " "
PADDING = " \t\u00a0"
# A quote still open after this many lines was never meant to span them.
MAX_CELL_LINES = 100

# A line's number and its cells, without empty ones at the end.
Row = tuple[int, list[str]]

_ATTRIBUTES = re.compile(r" \{(?:.*?['\"]weight['\"]: (?:np\.\w+\()?([^,})]+))?.*")


@dataclass(frozen=True)
class Dialect:
    """How a table is written."""

    separator: str
    # The last three are Markdown's fences and rules, around a table that was pasted.
    comments: tuple[str, ...] = ("#", "%", "//", "```", "|--", "| --")
    quote: str = '"'
    # NetworkX ends each row with the edge's attributes, as a Python dict.
    dict_rows: bool = False

    def is_comment(self, line: str) -> bool:
        """Whether the whole line is a comment."""
        return line.lstrip(PADDING).startswith(self.comments)

    def split(self, line: str) -> list[str] | None:
        """A line's cells; None if a quote is left open."""
        if self.dict_rows:
            line = _ATTRIBUTES.sub(r" \1", line)
        if self.separator == BLANKS:
            return self._split_blanks(line)
        if self.quote not in line:
            cells = [cell.strip(PADDING) for cell in line.split(self.separator)]
        else:
            found = self._cell.findall(line + self.separator)
            if any(self._is_open(plain) for _, plain in found):
                return None
            cells = [self._unquoted(quoted) or plain.rstrip(PADDING) for quoted, plain in found]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def simplified(self, chunk: str) -> str | None:
        """Many lines without their quotes, if they need none and hold no comment."""
        if self.dict_rows:
            chunk = _ATTRIBUTES.sub(r" \1", chunk)
        end = " \t" if self.separator == BLANKS else re.escape(self.separator)
        start = r"[ \t\n]" if self.separator == BLANKS else rf"\n[{PADDING}]*"
        for mark in self.comments:
            if mark in chunk and re.search(start + re.escape(mark), "\n" + chunk):
                return None
        if quotes := chunk.count(quote := self.quote):
            cell = rf"(?!\s)[^{quote}\n{end}]++(?<!\s)"
            needless = rf"{quote}(?<![^\n{end}]{quote}){cell}{quote}(?=[\n{end}])"
            found = len(re.findall(needless, chunk))
            return chunk.replace(quote, "") if 2 * found == quotes else None
        return chunk

    def _split_blanks(self, line: str) -> list[str] | None:
        cells: list[str] = []
        for quoted, plain in self._cell.findall(line):
            if len(cells) >= 2 and plain.startswith(self.comments):
                break
            if self._is_open(plain):
                return None
            cells.append(self._unquoted(quoted) or plain)
        return cells

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        quoted = '"((?:[^"]++|"")*+)"'.replace('"', self.quote)
        if self.separator == BLANKS:
            return re.compile(rf"{quoted}(?![^ \t])|([^ \t]+)")
        end, pad = re.escape(self.separator), f"[{PADDING.replace(self.separator, '')}]*+"
        return re.compile(rf"{pad}(?:{quoted}{pad}|([^{end}]*+)){end}")

    def _is_open(self, cell: str) -> bool:
        return cell.startswith(self.quote) and cell.count(self.quote) % 2 == 1

    def _unquoted(self, cell: str) -> str:
        return cell.replace(2 * self.quote, self.quote)


@dataclass(frozen=True, slots=True)
class Block:
    """Consecutive rows, as columns."""

    lines: Sequence[int]
    columns: list[list[str]]

    def without(self, cells: list[str]) -> "Block":
        """The same, less the rows that read `cells`."""
        if cells[0] not in self.columns[0]:
            return self
        kept = [list(row) != cells for row in zip(*self.columns, strict=True)]
        columns = [list(compress(column, kept)) for column in self.columns]
        return Block(list(compress(self.lines, kept)), columns)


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
        chunks = text.chunks(first_line)
        for first, chunk in chunks:
            block = self._split_regular(first, chunk, width, used)
            yield block or self._split_by_row(first, chunk, chunks, width, used)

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

    def _split_regular(
        self, first: int, chunk: str, width: int, used: Sequence[int]
    ) -> Block | None:
        """Split a whole chunk at once, if it is nothing but rows of one width."""
        separator = self.dialect.separator
        if (plain := self.dialect.simplified(chunk)) is None:
            return None
        count = chunk.count("\n")
        # No file holds a NUL, so it can stand for the line ends.
        marked = plain.replace("\n", f"{separator}\0{separator}")
        if separator == BLANKS:
            cells = list(filter(None, marked.replace("\t", " ").split(" ")))
        else:
            cells = marked.split(separator)[:-1]
        step = cells.index("\0") + 1
        if len(cells) != count * step or cells[step - 1 :: step].count("\0") != count:
            return None
        if step <= max(used) + 1 or any(any(cells[at::step]) for at in range(width, step - 1)):
            return None
        columns = [cells[column::step] for column in used]
        if separator != BLANKS and any(pad in chunk for pad in PADDING if pad != separator):
            columns = [[cell.strip(PADDING) for cell in column] for column in columns]
        return Block(range(first, first + count), columns) if all(columns[0]) else None

    def _split_by_row(
        self,
        first: int,
        chunk: str,
        chunks: Iterator[tuple[int, str]],
        width: int,
        used: Sequence[int],
    ) -> Block:
        pending = deque(numbered_lines(first, chunk))

        def following() -> Iterator[tuple[int, str]]:
            while True:
                # If a quoted cell runs past the chunk, the next one joins this block.
                if not pending:
                    if (more := next(chunks, None)) is None:
                        return
                    pending.extend(numbered_lines(*more))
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
        return Block([number for number, _ in rows], columns)
