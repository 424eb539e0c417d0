"""The one interface that every format implements."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto

from eigenstream.formats.edges import EdgeList, Request
from eigenstream.formats.file import File
from eigenstream.formats.options import FileFormat

# The options that only make sense for rows and columns.
TABLE_OPTIONS = ("separator", "comment", "skip", "header", "source", "target")


class Fit(Enum):
    """A reader's answer to "is this file mine?"."""

    NO = auto()
    SURE = auto()


@dataclass(frozen=True, slots=True)
class Reader:
    """One file format. To add one, write its module and list it in `detection.READERS`.

    `fit` looks at the start of a file, and must be cheap whatever the file's size. `read` gives
    the rows as the file has them: it merges nothing, and raises one of `faults` if it cannot.
    """

    format: FileFormat
    fit: Callable[[File], Fit]
    read: Callable[[File, Request], EdgeList]
    # Which of the options that not every format has it takes.
    options: tuple[str, ...] = ()
    # Whether each line is a row, so that too many can be refused before any is read.
    row_a_line: bool = False


def signature(pattern: bytes) -> Callable[[File], Fit]:
    """The test of a text format that announces itself."""
    return lambda file: Fit.SURE if file.starts_with(pattern) else Fit.NO
