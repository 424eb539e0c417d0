"""Telling which columns hold the weights and the times, once the ends are known."""

from eigenstream.formats.faults import ambiguous, shown
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Top
from eigenstream.formats.table.edge_rows.roles import MAX_UNNAMED_COLUMNS, Roles, holds_dates
from eigenstream.formats.table.numbers import is_number, rough_values
from eigenstream.formats.table.times import are_unix_times, kind_of_times


def assign_named(
    top: Top, header: list[str], roles: Roles, spare: list[int], options: ImportOptions
) -> None:
    """Give the `spare` columns their roles by their names."""
    # A column may be empty all through the sample, and filled further down.
    spare += [at for at in range(top.width) if not top.column(at)]
    if options.weight is None:
        able = [at for at in spare if not holds_dates(top, at)]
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
            if holds_dates(top, at) or are_unix_times(rough_values(top.column(at)))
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


def assign_unnamed(top: Top, roles: Roles, spare: list[int], options: ImportOptions) -> None:
    """Give the `spare` columns their roles by their look."""
    wants_weight = options.weight is None and len(spare) <= MAX_UNNAMED_COLUMNS - 2
    for at in spare:
        cells = top.column(at)
        kind = kind_of_times(rough_values(cells))
        wants_time = options.time is None and roles.time is None
        if kind or holds_dates(top, at):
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
