"""How sure a reader is that a file is its own, and what follows from that."""

from enum import Enum, auto

from eigenstream.formats.faults import ambiguous
from eigenstream.formats.options import FileFormat


class Fit(Enum):
    """An answer to "is this mine?". The other reading is always an edge list."""

    NO = auto()
    POSSIBLE = auto()  # an edge list is far likelier
    EVEN = auto()  # the user must choose
    LIKELY = auto()  # far likelier than an edge list
    SURE = auto()

    def settle(self, file_format: FileFormat, looks: str, warnings: list[str]) -> bool:
        """Whether to read the file in this format. A guess either way adds a warning."""
        if self is Fit.EVEN:
            raise ambiguous(
                1,
                f"this looks like {looks}, but may be a list of edges. "
                f"Set format={file_format} or format=edge-list.",
            )
        if self is Fit.POSSIBLE:
            warnings.append(
                f"The rows were read as edges. If this is {looks}, set format={file_format}."
            )
        elif self is Fit.LIKELY:
            warnings.append(f"This was read as {looks}. If it lists edges, set format=edge-list.")
        return self in (Fit.LIKELY, Fit.SURE)
