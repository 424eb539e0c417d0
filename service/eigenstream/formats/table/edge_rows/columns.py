"""Telling which columns hold the ends, the weights and the times."""

from eigenstream.formats.faults import ambiguous, bad_option, broken, shown
from eigenstream.formats.fit import Fit
from eigenstream.formats.options import NONE, ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Table, Top
from eigenstream.formats.table.edge_rows.clock import leading_clock
from eigenstream.formats.table.edge_rows.roles import MAX_UNNAMED_COLUMNS, Roles, holds_dates
from eigenstream.formats.table.edge_rows.values import assign_named, assign_unnamed
from eigenstream.formats.table.numbers import is_number, rough_values
from eigenstream.formats.table.times import are_unix_times

# Two columns of ends share more of their ids than a column of ratings does by chance.
MIN_SHARED_IDS = 0.1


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
        assign_named(top, header, roles, spare, options)
    else:
        assign_unnamed(top, roles, spare, options)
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
    able = [at for at in free if names.may_be_end(header[at]) and not holds_dates(top, at)]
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
    if holds_dates(top, first):
        return not holds_dates(top, second)
    clocks = [are_unix_times(rough_values(top.column(at))) for at in (first, second, third)]
    if clocks != [True, False, False]:
        return False
    # Long numbers may be ids, but then the third column holds weights, and few of the ids.
    ids, others = set(top.column(second)), set(top.column(third))
    return len(ids & others) >= MIN_SHARED_IDS * len(ids) or not any(map(is_number, others))
