"""A graph file as the readers see it."""

import re
from dataclasses import dataclass

from eigenstream.formats.text import SAMPLE_BYTES, Text


@dataclass(frozen=True)
class File:
    """A file's content, unpacked."""

    text: Text

    def starts_with(self, pattern: bytes) -> bool:
        """Whether the text starts with this regular expression, in either case."""
        return re.match(pattern, self.text.data[:SAMPLE_BYTES], re.IGNORECASE) is not None
