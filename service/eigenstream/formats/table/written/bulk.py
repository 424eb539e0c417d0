"""A megabyte of rows at once, by pyarrow.

Its parser knows less of people's files than `Dialect.split`, so it gets only chunks on which the
two agree: rows of one width, with no comment among them and no stray quote.
"""

import re
from collections.abc import Sequence
from typing import IO, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from eigenstream.formats.collecting.cells import Cells, Lines, as_cells, sizes
from eigenstream.formats.content.text import Chunk
from eigenstream.formats.table.base import Block
from eigenstream.formats.table.written.dialect import BLANKS, PADDING, Dialect

# Stands in for a separator that is longer than a byte.
_ONE_BYTE = b"\x1f"
_NEWLINE = ord("\n")


def parse_chunk(chunk: Chunk, dialect: Dialect, width: int, used: Sequence[int]) -> Block | None:
    """The `used` columns of a table `width` cells wide; None if the chunk is not regular."""
    data = chunk.data
    if dialect.dict_rows or dialect.tuple_ids:
        data = dialect.without_python(data.decode()).encode()
    quoted = dialect.quote.encode() in data
    if _has_comment(data, dialect) or (plain := _one_byte_apart(data, dialect, quoted)) is None:
        return None
    data, separator = plain
    if quoted and not _quotes_are_whole_cells(data, separator, ord(dialect.quote)):
        return None

    # Cells beyond the table's width must be empty, so they are read too.
    first_row = data.lstrip(b"\n").partition(b"\n")[0]
    found = len(
        dialect.quote.encode().join(first_row.split(dialect.quote.encode())[::2]).split(separator)
    )
    wanted = sorted({*(at for at in used if at < found), *range(width, found)})
    if len(wanted) > 2 * width + 1 or not wanted:
        return None
    columns = _read_columns(data, separator, dialect.quote, found, wanted)
    if columns is None or (lines := _lines(chunk, data, len(columns[wanted[0]]))) is None:
        return None

    if dialect.separator == BLANKS:
        # With quotes, runs of blanks were not closed up, and would show as empty cells.
        if quoted and _has_runs(data, separator):
            return None
    elif any(pad.encode()[-1:] in data for pad in PADDING if pad != dialect.separator):
        trimmed = {at: pc.utf8_trim(cells, PADDING) for at, cells in columns.items()}
        if quoted and not all(trimmed[at].equals(columns[at]) for at in columns):
            return None
        columns = trimmed
    if any(sizes(columns[at]).any() for at in range(width, found)):
        return None
    cells = [columns[at] if at < found else as_cells([""] * len(lines)) for at in used]
    # A row of nothing but separators is to be skipped, which takes a look at all its cells.
    filled = np.logical_or.reduce([sizes(column) > 0 for column in cells])
    return Block(lines, cells) if filled.all() else None


def _has_comment(data: bytes, dialect: Dialect) -> bool:
    before = r"[ \t\n]" if dialect.separator == BLANKS else r"\n(?:[ \t]|\xc2\xa0)*"
    return any(
        mark[:1] in data
        and mark in data
        and re.search(before.encode() + re.escape(mark), b"\n" + data)
        for mark in map(str.encode, dialect.comments)
    )


def _one_byte_apart(data: bytes, dialect: Dialect, quoted: bool) -> tuple[bytes, bytes] | None:
    """The lines with a single byte between their cells, and that byte."""
    separator = dialect.separator.encode()
    if len(separator) > 1:
        usable = not quoted and _ONE_BYTE not in data
        return (data.replace(separator, _ONE_BYTE), _ONE_BYTE) if usable else None
    if dialect.separator != BLANKS:
        return data, separator
    if quoted:
        return None if b"\t" in data else (data, separator)
    data = data.replace(b"\t", b" ")
    if _has_runs(data, separator):
        while b"  " in data:
            data = data.replace(b"  ", b" ")
        data = data.replace(b"\n ", b"\n").replace(b" \n", b"\n").removeprefix(b" ")
    return data, separator


def _has_runs(data: bytes, separator: bytes) -> bool:
    """Whether a separator stands next to another, or at the end or start of a line."""
    signs = np.frombuffer(data, np.uint8)
    apart, ends = signs == ord(separator), signs == _NEWLINE
    return bool(
        apart[0] or (apart[1:] & (apart | ends)[:-1]).any() or (apart[:-1] & ends[1:]).any()
    )


def _quotes_are_whole_cells(data: bytes, separator: bytes, quote: int) -> bool:
    """Whether each quote opens a cell, closes one, or is doubled inside one."""
    signs = np.frombuffer(data, np.uint8)
    places = np.flatnonzero(signs == quote)
    if len(places) % 2:
        return False
    # Place -1 is the final line feed, which serves for the start too.
    places[::2] -= 1
    places[1::2] += 1
    beside = signs.take(places)
    return bool(((beside == ord(separator)) | (beside == _NEWLINE) | (beside == quote)).all())


def _read_columns(
    data: bytes, separator: bytes, quote: str, count: int, wanted: list[int]
) -> dict[int, Cells] | None:
    names = list(map(str, wanted))
    try:
        table = csv.read_csv(
            cast("IO[bytes]", pa.BufferReader(data)),
            csv.ReadOptions(
                column_names=list(map(str, range(count))), use_threads=False, block_size=len(data)
            ),
            csv.ParseOptions(delimiter=separator.decode(), quote_char=quote),
            csv.ConvertOptions(
                include_columns=names,
                column_types=dict.fromkeys(names, pa.string()),
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    columns = [cast("Cells", cells.combine_chunks()) for cells in table.columns]
    return dict(zip(wanted, columns, strict=True))


def _lines(chunk: Chunk, data: bytes, rows: int) -> Lines | None:
    """The line of each row, unless a cell spans lines."""
    if rows == chunk.count:
        return range(chunk.first_line, chunk.first_line + rows)
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == _NEWLINE)
    filled = np.flatnonzero(np.diff(ends, prepend=-1) > 1)
    return filled + chunk.first_line if len(filled) == rows > 0 else None
