"""The one interface that every format implements."""

from collections.abc import Callable
from dataclasses import dataclass

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.file import File
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import FileFormat

# The options that only make sense for rows and columns of text.
TABLE_OPTIONS = ("separator", "comment", "skip", "header", "source", "target")
# Lists and elements nest a few levels deep in any graph file; each level costs memory.
MAX_DEPTH = 200


@dataclass(frozen=True, slots=True)
class Reader:
    """One file format. To add one, write its module and list it in `detection`.

    `fit` looks at the start of a file, and must be cheap whatever the file's size. `read` gives
    the rows as the file has them, within the request's limits, or raises one of `faults`.
    """

    format: FileFormat
    # What messages call it.
    looks: str
    fit: Callable[[File], Fit]
    read: Callable[[File, Request], EdgeList]
    # Which of the options that not every format has it takes.
    options: tuple[str, ...] = ()
    # Whether each line is a row, so that too many can be refused before any is read.
    row_a_line: bool = True


def signature(pattern: bytes) -> Callable[[File], Fit]:
    """The test of a text format that announces itself."""
    return lambda file: Fit.SURE if file.starts_with(pattern) else Fit.NO
