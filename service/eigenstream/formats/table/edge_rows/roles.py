"""The role of each column in a table of edges."""

from dataclasses import dataclass, field

from eigenstream.formats.options import Columns
from eigenstream.formats.table.base import Top
from eigenstream.formats.table.times import is_date

# Source, target, weight and time. A wider table needs a header to be understood.
MAX_UNNAMED_COLUMNS = 4


@dataclass(slots=True)
class Roles:
    """The column of each role, counted from 0."""

    source: int
    target: int
    weight: int | None = None
    time: int | None = None
    # True if nothing but its place says that the column holds weights.
    weight_by_place: bool = False
    warnings: list[str] = field(default_factory=list)

    def describe(self, top: Top) -> Columns:
        """The columns as the options would name them."""
        source, target, weight, time = (
            None if at is None else _name(top, at)
            for at in (self.source, self.target, self.weight, self.time)
        )
        return Columns(source=source or "", target=target or "", weight=weight, time=time)

    def take_for_times(self, at: int, kind: str) -> None:
        """Use a column of numbers as the times, and say so."""
        self.time, self.weight = at, None if self.weight == at else self.weight
        self.warnings.append(
            f"Column {at + 1} looks like {kind}, so it was not taken for weights. "
            f"If it holds weights, set weight={at + 1}."
        )


def holds_dates(top: Top, at: int) -> bool:
    """Whether most of a column is dates, written out."""
    cells = top.column(at)
    return 2 * sum(map(is_date, cells)) > len(cells)


def _name(top: Top, at: int) -> str:
    return top.header[at] if top.header and top.header[at] else str(at + 1)
