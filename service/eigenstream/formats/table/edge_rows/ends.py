"""Telling which columns hold the ends of the edges, in a file or a frame of any kind.

The options come first, then a pair of names such as from and to, then the first two columns. A
guess gives way only where the values speak against it, and one that had a rival gets a warning.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from itertools import combinations

from eigenstream.formats.edges import Request
from eigenstream.formats.faults import ambiguous, broken, shown
from eigenstream.formats.fit import Fit
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Column, Top
from eigenstream.formats.table.edge_rows.clock import leading_clock
from eigenstream.formats.table.edge_rows.roles import MAX_UNNAMED_COLUMNS, Roles, chosen_columns
from eigenstream.formats.table.times import are_unix_times

# Two columns of ends share more of their ids than a column of ratings does by chance.
MIN_SHARED_IDS = 0.1
# In fewer rows, it is no surprise that a column's values never repeat or never vary.
MIN_TELLING_ROWS = 8
# A column with no more values than this, each that often, says what kind of edge a row is.
MAX_KINDS = 3

# Two columns, and whether they had no rival.
_Guess = tuple[Sequence[Column], bool]


class _Flaw(IntEnum):
    """How much speaks against taking a column, or a pair of them, for nodes."""

    NONE = 0
    SLIGHT = 1
    GRAVE = 2
    DATES = 3


def tell_ends(top: Top, request: Request, spread: Callable[[], list[list[str]]] = list) -> Roles:
    """The ends, and the other roles that the options give. `spread` is as a `Table`'s."""
    request.choices["columns"] = [column.label for column in top.columns]
    chosen = chosen_columns(top, request.options)
    free = [column for column in top.columns if column not in chosen.values()]
    if top.numbered and top.header and not top.header[0]:
        free = [column for column in free if column.at]  # pandas' index
    given = [chosen[role] for role in ("source", "target") if role in chosen]
    clock = Fit.NO if given or top.named else leading_clock(top, [c.at for c in free], spread)
    if len(given) == 2 or clock is Fit.LIKELY:
        ends, clear = list(free[1:3]), True
    else:
        guess, clear = _by_name(top, free, given) if top.named else _by_look(_unnamed(top, free))
        ends = [column for column in guess if column in free]
    if len(ends) + len(given) < 2:
        raise broken(
            top.rows[0][0] if top.rows else None,
            "no two columns of node ids were found. Give one edge to a row, such as ann,bob, "
            "or set the separator, source and target.",
        )
    source = chosen.get("source") or ends[0]
    target = chosen.get("target") or ends[1 if not given else 0]
    roles = Roles(source, target, chosen.get("weight"), chosen.get("time"))
    roles.spare = [column for column in free if column not in (source, target)]
    if not clear:
        roles.warnings.append(
            f"The columns {shown(source.label)} and {shown(target.label)} were taken for the "
            "ends. For others, set source and target."
        )
    if clock is Fit.LIKELY:
        first = roles.spare.pop(0)
        roles.time = first if request.options.time is None else roles.time
        roles.warnings.append(
            f"Column {first.option} looks like times. "
            f"If it holds nodes, set source={first.option} and target={source.option}."
        )
    elif clock is Fit.POSSIBLE and source is free[0]:
        roles.warnings.append(
            f"Column {source.option} was read as nodes. "
            f"If it holds times, set time={source.option}."
        )
    return roles


def _by_name(top: Top, free: list[Column], given: list[Column]) -> _Guess:
    named = ([top.columns[at] for at in pair] for pair in names.end_pairs(top.header or []))
    pairs = [pair for pair in named if {*pair} <= {*free, *given}]
    if pairs and [column.name.casefold() for column in pairs[0]] == ["source", "target"]:
        return pairs[0], True
    able = [column for column in free if names.may_be_end(column.name) and not column.holds_dates]
    if not pairs:
        return _by_look(able)
    ranked = sorted(((_flaw_of_pair(pair, able), pair) for pair in pairs), key=lambda one: one[0])
    flaw, best = ranked[0]
    rest = [column for column in able if not any(column in pair for pair in pairs)]
    if flaw >= _Flaw.GRAVE and len(rest) > 1:
        kinds = [column for column in rest if names.names_nodes(column.name)]
        others = kinds[:2] if len(kinds) > 1 else _by_look(rest)[0] if flaw is _Flaw.DATES else best
        return others, False
    lengths = [len(names.words(pair[0].name)) for other, pair in ranked if other is flaw]
    return best, len(lengths) == 1 or lengths[0] == 1 < min(lengths[1:])


def _flaw_of_pair(pair: list[Column], able: list[Column]) -> _Flaw:
    first, second = pair
    words = names.words(first.name)
    if first.holds_dates or second.holds_dates:
        return _Flaw.DATES
    # After two other columns, start and end are often a span, and x1 and x2 measurements.
    before = [c for c in able if c.at < min(first.at, second.at)]
    is_late = sum(not {*words[:1]} & {*names.words(c.name)[:1]} for c in before) > 1
    is_vague = names.numbered_ends([first.name, second.name]) and not names.names_nodes(words[0])
    is_span = len(words) == 1 and len(first.numbers) == len(second.numbers) > 0
    is_span = is_span and bool((first.numbers <= second.numbers).all())
    if ({"port", "p"} & {*words} and len(first.numbers)) or (is_late and (is_vague or is_span)):
        return _Flaw.GRAVE
    return _Flaw.SLIGHT if names.describes(first.name) or (first.numbers % 1).any() else _Flaw.NONE


def _by_look(able: list[Column]) -> _Guess:
    """The first two sound columns, unless only another pair shares ids, as in `ann,likes,bob`."""
    if len(able) < 3:
        return able, True
    flaws = {column: _flaw(column, able) for column in able}
    ends = sorted(sorted(able, key=flaws.__getitem__)[:2], key=able.index)
    sound = [column for column in able if flaws[column] <= max(flaws[end] for end in ends)]
    texts = [column for column in sound[:MAX_UNNAMED_COLUMNS] if not len(column.numbers)]
    linked = next(([a, b] for a, b in [ends, *combinations(texts, 2)] if a.ids & b.ids), None)
    kinds = [column for column in sound if names.names_nodes(column.name)]
    # A first column called id is passed over as a matter of course.
    plain = able[able[0].name.casefold() == "id" :][:2]
    if not linked and ends not in (plain, able[:2]) and sum(not flaws[c] for c in able) > 2:
        if len(kinds) != 2:
            listed = ", ".join(shown(column.label) for column in sound[:20])
            raise ambiguous(None, f"The ends may be any two of {listed}. Set source and target.")
        ends = kinds
    ends = linked or ends
    rivals = [c for c in able if c not in ends and not (flaws[c] and len(c.numbers))]
    is_nameless = not able[0].name or able[0].name.isdecimal()
    return ends, is_nameless or (ends in (plain, able[:2]) and (ends == kinds or not rivals))


def _flaw(column: Column, able: list[Column]) -> _Flaw:
    name, count, place = column.name, len(column.cells), able.index(column)
    if not name or name.isdecimal() or (count and names.names_nodes(name)):
        return _Flaw.NONE
    # Numbers meet by chance, so only the first neighbours count.
    is_text = not len(column.numbers)
    near = able[:MAX_UNNAMED_COLUMNS] if is_text else able[max(0, place - 1) : 3][: 2 + (place > 0)]
    shares = any(other is not column and column.ids & other.ids for other in near)
    is_unique = len(column.ids) == count
    if not count or (names.names_rows(name) and (is_unique or name.casefold() == "id")):
        is_tree = names.names_parents(able[1].name) and not names.names_nodes(able[2].name)
        return _Flaw.NONE if shares and (is_text or is_tree) else _Flaw.GRAVE
    if names.describes(name) or (column.numbers % 1).any():
        return _Flaw.SLIGHT
    if not is_text and place > 1 and not (shares and place == 2) and not names.names_ids(name):
        return _Flaw.SLIGHT
    is_dull = len(column.ids) <= min(MAX_KINDS, count / MIN_TELLING_ROWS)
    is_poor = is_dull or (is_unique and count >= MIN_TELLING_ROWS)
    return _Flaw.SLIGHT if is_poor and not shares else _Flaw.NONE


def _unnamed(top: Top, free: list[Column]) -> list[Column]:
    """The columns that may be ends, in a table with no header."""
    able = [column for column in free if column.cells]
    if len(able) > 2 and _starts_with_times(*able[:3]):
        able = able[1:]
    if len(able) > MAX_UNNAMED_COLUMNS:
        line, cells = max(top.rows, key=lambda row: len(row[1]))
        raise ambiguous(
            line,
            f"the row has {len(cells)} cells and no header says which are the nodes. "
            "Add a header, or set the columns, as in source=1 and target=2.",
        )
    return able


def _starts_with_times(first: Column, second: Column, third: Column) -> bool:
    if first.holds_dates:
        return not second.holds_dates
    if [are_unix_times(one.numbers) for one in (first, second, third)] != [True, False, False]:
        return False
    # Long numbers may be ids, but then the third column holds weights, and few of the ids.
    return len(second.ids & third.ids) >= MIN_SHARED_IDS * len(second.ids) or not len(third.numbers)
