"""The role of each column in a table of edges, and the roles that the options give."""

from dataclasses import dataclass, field

from eigenstream.formats.faults import bad_option, shown
from eigenstream.formats.options import NONE, Columns, ImportOptions
from eigenstream.formats.table.base import Column, Top

# Source, target, weight and time. A wider table needs a header to be understood.
MAX_UNNAMED_COLUMNS = 4


@dataclass(slots=True)
class Roles:
    source: Column
    target: Column
    weight: Column | None = None
    time: Column | None = None
    # The time of day, if `time` holds only dates.
    hour: Column | None = None
    # True if nothing but its place says that the column holds weights.
    weight_by_place: bool = False
    # The columns that may yet get a role.
    spare: list[Column] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def describe(self) -> Columns:
        """The columns as the options would name them."""
        weight, time = (column.label if column else None for column in (self.weight, self.time))
        return Columns(source=self.source.label, target=self.target.label, weight=weight, time=time)

    def take_for_times(self, column: Column, kind: str) -> None:
        """Use a column of numbers as the times, unless there are some, and say so."""
        self.time, self.weight = self.time or column, None if self.weight is column else self.weight
        self.warnings.append(
            f"Column {column.option} looks like {kind}, so it was not taken for weights. "
            f"If it holds weights, set weight={column.option}."
        )


def chosen_columns(top: Top, options: ImportOptions) -> dict[str, Column]:
    """By role, the columns that the options name."""
    chosen = {
        role: _find(top, role, name)
        for role in ("source", "target", "weight", "time")
        if (name := getattr(options, role)) is not None
        if name.lower() != NONE or role in ("source", "target")
    }
    if len(set(chosen.values())) < len(chosen):
        raise bad_option("Two of source, target, weight and time name one column. Change one.")
    return chosen


def _find(top: Top, role: str, name: str) -> Column:
    header = top.header or []
    for spellings, wanted in (header, name), (list(map(str.casefold, header)), name.casefold()):
        if wanted in spellings:
            return top.columns[spellings.index(wanted)]
    if name.isdecimal() and 1 <= int(name) <= top.width:
        return top.columns[int(name) - 1]
    listed = "".join(f"{shown(cell)}, " for cell in header[:20])
    raise bad_option(
        f"{role}: there is no column {shown(name)}. Give {listed}"
        f"{'or ' if listed else ''}a number from 1 to {top.width}."
    )
