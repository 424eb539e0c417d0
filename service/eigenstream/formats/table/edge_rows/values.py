"""Telling which columns hold the weights and the times, once the ends are known."""

from eigenstream.formats.edges import Request
from eigenstream.formats.faults import ambiguous, shown
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Column, Top
from eigenstream.formats.table.edge_rows.roles import MAX_UNNAMED_COLUMNS, Roles
from eigenstream.formats.table.numbers import is_amount
from eigenstream.formats.table.times import are_unix_times, is_day, is_hour, kind_of_times

_GAPS = ("na", "nan", "null", "none")


def tell_values(top: Top, roles: Roles, request: Request) -> None:
    """Give the spare columns the roles that the options leave open."""
    options = request.options
    if not top.named:
        _assign_unnamed(top, roles, options)
    if top.named and options.weight is None:
        _name_weights(roles)
    if top.named and options.time is None and roles.time is None:
        _name_times(roles, request)
    _join_day_and_hour(roles)
    if top.named and options.weight is None:
        _note_unused(roles)


def _name_weights(roles: Roles) -> None:
    # The column `weight` may be empty all through the sample, and filled further down.
    able = [
        column
        for column in roles.spare
        if names.weight_among([column.name]) is not None and not column.holds_dates
        if names.is_weight_word(column.name) or _holds_amounts(column)
    ]
    if (found := names.weight_among([column.name for column in able])) is None:
        return
    roles.weight = column = able[found]
    roles.spare.remove(column)
    # Against the look of Unix times, `weight` prevails, and a vague `value` does not.
    if are_unix_times(column.numbers) and "weight" not in names.words(column.name):
        roles.take_for_times(column, "Unix times")
    elif are_unix_times(column.numbers):
        roles.warnings.append(
            f"The column {shown(column.name)} was taken for weights by its name, but looks like "
            f"Unix times. If it holds times, set time={column.option}."
        )
    elif len(able) > 1 and not names.is_weight_word(column.name):
        roles.warnings.append(_one_of_several(column, "weight"))


def _holds_amounts(column: Column) -> bool:
    """Faulty ones too, which get an error. A rating that is mostly PG or R is no weight."""
    cells = column.cells
    words = sum(cell.isalpha() and cell.lower() not in _GAPS for cell in cells)
    return 2 * words <= len(cells) and any(map(is_amount, cells))


def _name_times(roles: Roles, request: Request) -> None:
    named = [column for column in roles.spare if names.is_time_name(column.name)]
    able = [column for column in named if column.is_numeric or column.holds_dates]
    dated = able or [column for column in roles.spare if column.holds_dates]
    able = dated or [
        column
        for column in roles.spare
        if not names.names_ids(column.name) and are_unix_times(column.numbers)
    ]
    if not (able := able or named):
        return
    roles.time = able[names.time_among([column.name for column in able]) or 0]
    _join_day_and_hour(roles)
    rivals = [column for column in able if column not in (roles.time, roles.hour)]
    if request.with_times and (rivals or not (dated or named)):
        roles.warnings.append(_one_of_several(roles.time, "time"))


def _one_of_several(column: Column, role: str) -> str:
    return f"The column {shown(column.name)} was taken for the {role}s. For another, set {role}."


def _join_day_and_hour(roles: Roles) -> None:
    """A date and a time of day are one time, whichever of the two was taken."""
    if (time := roles.time) is None:
        return
    for other in roles.spare:
        for day, hour in (time, other), (other, time):
            is_its = hour is time or not hour.name or names.is_hour_of(hour.name, day.name)
            if is_its and hour.all_are(is_hour) and _holds_days(day):
                roles.time, roles.hour = day, hour
                return


def _holds_days(column: Column) -> bool:
    if column.all_are(str.isdecimal) and "date" in names.words(column.name):
        return kind_of_times(column.numbers) in ("spreadsheet dates", "dates")
    return column.all_are(is_day)


def _note_unused(roles: Roles) -> None:
    """Name the first column that might have been meant as weights."""
    for column in () if roles.weight else roles.spare:
        name = column.name
        if names.weight_among([name]) is not None:
            might = not column.holds_dates and any(map(str.isdecimal, "".join(column.cells)))
        else:
            might = names.may_be_end(name) and name.lower() not in ("id", "key", "end")
            might = might and column.all_are(is_amount)
        if might and column is not roles.time:
            roles.warnings.append(
                f"The column {shown(name)} was not used. For weights, set weight={column.option}."
            )
            return


def _assign_unnamed(top: Top, roles: Roles, options: ImportOptions) -> None:
    """With no header, the look of the cells and their place decide."""
    spare = [column for column in roles.spare if column.cells]
    wants_weight = options.weight is None and len(spare) <= MAX_UNNAMED_COLUMNS - 2
    for column in spare:
        kind, number = kind_of_times(column.numbers), column.option
        wants_time = options.time is None and roles.time is None
        if kind or column.holds_dates:
            if wants_time and kind and column.at < roles.source.at and not options.source:
                roles.warnings.append(
                    f"Column {number} looks like {kind}. If it holds nodes, set source={number}."
                )
            elif wants_time and kind and wants_weight:
                roles.take_for_times(column, kind)
            roles.time = column if wants_time else roles.time
        elif wants_weight and column.at > roles.target.at and not _holds_labels(column, roles):
            roles.weight, roles.weight_by_place, wants_weight = column, True, False
        elif 2 * len(column.cells) <= len(top.rows) and not (options.source or options.target):
            line, row = next(row for row in top.rows if any(row[1][column.at :][:1]))
            raise ambiguous(
                line,
                f"the row has {len(row)} cells, more than most. Put quotes around a cell that "
                "holds the separator, or set source=1 and target=2 to ignore the rest.",
            )
        elif options.weight is None:
            roles.warnings.append(
                f"Column {number} was not used. To use it, set weight={number} or time={number}."
            )


def _holds_labels(column: Column, roles: Roles) -> bool:
    """Whether a column is plainly words about the edges, not faulty weights or more nodes."""
    sources, targets = roles.source.ids, roles.target.ids
    if any(map(is_amount, column.ids)) or not column.ids.isdisjoint(sources | targets):
        return False
    return not sources.isdisjoint(targets) or len(column.ids) < len(column.cells)
