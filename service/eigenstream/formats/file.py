"""A graph file as the readers see it."""

import re
from dataclasses import dataclass
from functools import cached_property

from eigenstream.formats.content.decoding import decode
from eigenstream.formats.content.text import SAMPLE_BYTES, Text
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table.base import MAX_SAMPLE_CHARACTERS, SAMPLE_ROWS
from eigenstream.formats.table.written.table import WrittenTable


@dataclass(frozen=True)
class File:
    """A file's unpacked bytes. Each view of them is made once, when a reader first asks for it."""

    data: bytes
    options: ImportOptions

    @cached_property
    def text(self) -> Text:
        """The content as text. It is an error if the file is none."""
        return decode(self.data, self.options.encoding)

    @cached_property
    def head(self) -> list[str]:
        """The first lines."""
        data = self.text.data
        end = data.find(b"\n", MAX_SAMPLE_CHARACTERS, 4 * MAX_SAMPLE_CHARACTERS)
        start = data[: end if end > 0 else 4 * MAX_SAMPLE_CHARACTERS].removesuffix(b"\n")
        return start.decode(errors="ignore").split("\n", SAMPLE_ROWS)[:SAMPLE_ROWS]

    @cached_property
    def table(self) -> WrittenTable:
        """The text as rows and columns."""
        return WrittenTable(self.text, self.options)

    def starts_with(self, pattern: bytes) -> bool:
        """Whether the text starts with this regular expression, in either case."""
        return re.match(pattern, self.text.data[:SAMPLE_BYTES], re.IGNORECASE) is not None
