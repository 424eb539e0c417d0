"""A decoded file, by chunks and by lines."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from eigenstream.formats.faults import broken

# A chunk is parsed in a few milliseconds, so other threads get their turn.
CHUNK_BYTES = 1 << 20
# No row of a graph is longer, and splitting a longer one would take memory without bound.
MAX_LINE_BYTES = 5 << 18
# How much is looked at to tell an encoding or a format.
SAMPLE_BYTES = 1 << 16


@dataclass(frozen=True, slots=True)
class Chunk:
    """Whole lines, each ended by a line feed."""

    first_line: int
    count: int
    data: bytes

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line with its number."""
        # One at a time, since most callers want only the first few.
        return enumerate((line[:-1].decode() for line in io.BytesIO(self.data)), self.first_line)


@dataclass(frozen=True)
class Text:
    """A file as valid UTF-8, its lines ended by line feeds."""

    data: bytes
    encoding: str
    warnings: list[str]

    @cached_property
    def line_count(self) -> int:
        """The number of line feeds."""
        signs = np.frombuffer(self.data, np.uint8)
        starts = range(0, len(signs), CHUNK_BYTES)
        return sum(_count_lines(signs[start : start + CHUNK_BYTES]) for start in starts)

    def chunks(self, first_line: int = 1) -> Iterator[Chunk]:
        """Runs of whole lines, of about `CHUNK_BYTES`."""
        start, line = 0, 1
        while start < len(self.data):
            end = self.data.find(b"\n", start + CHUNK_BYTES) + 1 or len(self.data)
            if end - self.data.rfind(b"\n", 0, end - 1) > MAX_LINE_BYTES:
                where = self.line_at(end - 1)
                raise broken(where, "the line is over a megabyte long. Is it a graph?")
            data = self.data[start:end]
            data = data if data.endswith(b"\n") else data + b"\n"
            count = _count_lines(np.frombuffer(data, np.uint8))
            if (passed := max(0, first_line - line)) < count:
                yield Chunk(line + passed, count - passed, data.split(b"\n", passed)[-1])
            start, line = end, line + count

    def lines(self, first_line: int = 1) -> Iterator[tuple[int, str]]:
        """Each line with its number."""
        for chunk in self.chunks(first_line):
            yield from chunk.lines()

    def pieces(self) -> Iterator[str]:
        """The text in pieces that end anywhere, for a format whose lines may be of any length."""
        starts = range(0, len(self.data), CHUNK_BYTES)
        return codecs.iterdecode((self.data[at : at + CHUNK_BYTES] for at in starts), "utf-8")

    def line_at(self, offset: int) -> int:
        """The number of the line that holds this byte."""
        return self.data.count(b"\n", 0, offset) + 1


def _count_lines(signs: NDArray[np.uint8]) -> int:
    """Several times quicker than `bytes.count`."""
    return int(np.count_nonzero(signs == ord("\n")))
