"""Telling which columns hold the ends, the weights and the times."""

from dataclasses import dataclass, field

from eigenstream.formats.faults import ambiguous, bad_option, broken, shown
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import NONE, Columns, ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Table, Top
from eigenstream.formats.table.clock import leading_clock
from eigenstream.formats.table.numbers import is_number, rough_values
from eigenstream.formats.table.times import are_unix_times, is_date, kind_of_times

# Source, target, weight and time. A wider table needs a header to be understood.
MAX_UNNAMED_COLUMNS = 4
# Two columns of ends share more of their ids than a column of ratings does by chance.
MIN_SHARED_IDS = 0.1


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


def tell_roles(table: Table, top: Top, options: ImportOptions) -> Roles:
    """Follow the options, then the header, then the look of the cells."""
    chosen = {
        role: _find(top, role, name)
        for role in ("source", "target", "weight", "time")
        if (name := getattr(options, role)) is not None
    }
    taken = [at for at in chosen.values() if at is not None]
    if len(set(taken)) < len(taken):
        raise bad_option("Two of source, target, weight and time name one column. Change one.")

    free = [at for at in range(top.width) if at not in taken]
    missing = [role for role in ("source", "target") if role not in chosen]
    header = None if top.numbered else top.header
    if top.numbered and top.header and not top.header[0]:
        free = [at for at in free if at]  # pandas' index
    clock = leading_clock(table, top, free) if len(missing) == 2 and not header else Fit.NO
    if missing:
        ends = _named_ends(top, header, free) if header else _unnamed_ends(top, free, clock)
        if len(ends) < len(missing):
            raise broken(
                top.rows[0][0],
                "no two columns of node ids were found. Give one edge to a row, such as ann,bob, "
                "or set the separator, source and target.",
            )
        chosen |= dict(zip(missing, ends, strict=False))
    roles = Roles(chosen["source"] or 0, chosen["target"] or 0)
    roles.weight, roles.time = chosen.get("weight"), chosen.get("time")

    spare = [at for at in free if at not in chosen.values() and top.column(at)]
    if clock is not Fit.NO:
        _note_clock(roles, spare, free[0], clock, options)
    if header:
        _assign_named(top, header, roles, spare, options)
    else:
        _assign_unnamed(top, roles, spare, options)
    return roles


def _note_clock(
    roles: Roles, spare: list[int], at: int, clock: Fit, options: ImportOptions
) -> None:
    if clock is Fit.LIKELY:
        spare.remove(at)
        roles.time = at if options.time is None else roles.time
        roles.warnings.append(
            f"Column {at + 1} looks like times. "
            f"If it holds nodes, set source={at + 1} and target={at + 2}."
        )
    elif roles.source == at:
        roles.warnings.append(
            f"Column {at + 1} was read as nodes. If it holds times, set time={at + 1}."
        )


def _name(top: Top, at: int) -> str:
    return top.header[at] if top.header and top.header[at] else str(at + 1)


def _find(top: Top, role: str, name: str) -> int | None:
    if name.lower() == NONE and role in ("weight", "time"):
        return None
    header = top.header or []
    folded = [cell.casefold() for cell in header]
    if name in header:
        return header.index(name)
    if name.casefold() in folded:
        return folded.index(name.casefold())
    if name.isdecimal() and 1 <= int(name) <= top.width:
        return int(name) - 1
    listed = "".join(f"{shown(cell)}, " for cell in header[:20])
    raise bad_option(
        f"{role}: there is no column {shown(name)}. Give {listed}"
        f"{'or ' if listed else ''}a number from 1 to {top.width}."
    )


def _named_ends(top: Top, header: list[str], free: list[int]) -> list[int]:
    if ends := names.named_ends(header) or names.numbered_ends(header):
        return [at for at in ends if at in free]
    able = [at for at in free if names.may_be_end(header[at]) and not _holds_dates(top, at)]
    if len(able) > 2 and header[able[0]].casefold() == "id":
        able = able[1:]
    return _linked(top, able) if len(able) > 2 else able


def _linked(top: Top, able: list[int]) -> list[int]:
    """The first two columns, unless only another pair shares ids, as in `ann,likes,bob`."""
    values = {at: set(top.column(at)) for at in able[:MAX_UNNAMED_COLUMNS]}
    texts = [at for at in values if not any(map(is_number, values[at]))]
    pairs = [(able[0], able[1]), *((a, b) for a in texts for b in texts if a < b)]
    return list(next((pair for pair in pairs if values[pair[0]] & values[pair[1]]), pairs[0]))


def _unnamed_ends(top: Top, free: list[int], clock: Fit) -> list[int]:
    if clock is Fit.LIKELY:
        return free[1:3]
    able = [at for at in free if top.column(at)]
    if len(able) > 2 and _starts_with_times(top, *able[:3]):
        able = able[1:]
    if len(able) > MAX_UNNAMED_COLUMNS:
        line, cells = max(top.rows, key=lambda row: len(row[1]))
        raise ambiguous(
            line,
            f"the row has {len(cells)} cells and no header says which are the nodes. "
            "Add a header, or set the columns, as in source=1 and target=2.",
        )
    return _linked(top, able) if len(able) > 2 else able


def _starts_with_times(top: Top, first: int, second: int, third: int) -> bool:
    if _holds_dates(top, first):
        return not _holds_dates(top, second)
    clocks = [are_unix_times(rough_values(top.column(at))) for at in (first, second, third)]
    if clocks != [True, False, False]:
        return False
    # Long numbers may be ids, but then the third column holds weights, and few of the ids.
    ids, others = set(top.column(second)), set(top.column(third))
    return len(ids & others) >= MIN_SHARED_IDS * len(ids) or not any(map(is_number, others))


def _holds_dates(top: Top, at: int) -> bool:
    cells = top.column(at)
    return 2 * sum(map(is_date, cells)) > len(cells)


def _assign_named(
    top: Top, header: list[str], roles: Roles, spare: list[int], options: ImportOptions
) -> None:
    # A column may be empty all through the sample, and filled further down.
    spare += [at for at in range(top.width) if not top.column(at)]
    if options.weight is None:
        able = [at for at in spare if not _holds_dates(top, at)]
        if (found := names.weight_among([header[at] for at in able])) is not None:
            at = able[found]
            cells = top.column(at)
            certain = names.is_weight_word(header[at])
            if certain or any(sign.isdecimal() for cell in cells for sign in cell):
                roles.weight = at
                spare.remove(at)
                if are_unix_times(rough_values(cells)):
                    _doubt_named_weights(header[at], at, roles, certain=certain)
    if options.time is None and roles.time is None:
        found = names.time_among([header[at] for at in spare])
        looks = (
            at
            for at in spare
            if _holds_dates(top, at) or are_unix_times(rough_values(top.column(at)))
        )
        roles.time = next(looks, None) if found is None else spare[found]
    if options.weight is None and roles.weight is None:
        roles.warnings += [
            f"The column {shown(header[at])} was not used. For weights, set weight={at + 1}."
            for at in spare
            if at != roles.time and names.may_be_end(header[at]) and header[at].lower() != "id"
            if (cells := top.column(at)) and all(map(is_number, cells))
        ][:1]


def _doubt_named_weights(name: str, at: int, roles: Roles, *, certain: bool) -> None:
    """Against the look of Unix times, `weight` prevails, and a vague `value` does not."""
    if certain:
        roles.warnings.append(
            f"The column {shown(name)} was taken for weights by its name, but looks like Unix "
            f"times. If it holds times, set time={at + 1}."
        )
    else:
        chosen = roles.time
        roles.take_for_times(at, "Unix times")
        roles.time = at if chosen is None else chosen


def _assign_unnamed(top: Top, roles: Roles, spare: list[int], options: ImportOptions) -> None:
    wants_weight = options.weight is None and len(spare) <= MAX_UNNAMED_COLUMNS - 2
    for at in spare:
        cells = top.column(at)
        kind = kind_of_times(rough_values(cells))
        wants_time = options.time is None and roles.time is None
        if kind or _holds_dates(top, at):
            if wants_time and kind and at < roles.source and not options.source:
                roles.time = at
                roles.warnings.append(
                    f"Column {at + 1} looks like {kind}. If it holds nodes, set source={at + 1}."
                )
            elif wants_time and kind and wants_weight:
                roles.take_for_times(at, kind)
            elif wants_time:
                roles.time = at
        elif wants_weight and at > roles.target and not _holds_labels(top, at, roles):
            roles.weight, roles.weight_by_place, wants_weight = at, True, False
        elif 2 * len(cells) <= len(top.rows) and not (options.source or options.target):
            line, row = next(row for row in top.rows if any(row[1][at : at + 1]))
            raise ambiguous(
                line,
                f"the row has {len(row)} cells, more than most. Put quotes around a cell that "
                "holds the separator, or set source=1 and target=2 to ignore the rest.",
            )
        elif options.weight is None:
            roles.warnings.append(
                f"Column {at + 1} was not used. To use it, set weight={at + 1} or time={at + 1}."
            )


def _holds_labels(top: Top, at: int, roles: Roles) -> bool:
    """Whether a column is plainly words about the edges, not faulty weights or more nodes."""
    cells = set(top.column(at))
    sources, targets = set(top.column(roles.source)), set(top.column(roles.target))
    if any(map(is_number, cells)) or not cells.isdisjoint(sources | targets):
        return False
    return not sources.isdisjoint(targets) or len(cells) < len(top.column(at))
