"""Telling which columns hold the ends of the edges, in a file or a frame of any kind.

The options come first, then a pair of names such as from and to, then the first two columns. A
guess gives way only where names and values both speak against it: a column that never repeats is
also the children of a tree. A guess that had a rival gets a warning.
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

# Pairs of names that may also bound a span of numbers.
_SPANS = ("start", "from", "von")

# Two columns, and whether they had no rival.
_Guess = tuple[Sequence[Column], bool]


class _Flaw(IntEnum):
    """How much speaks against taking a column, or a pair of them, for nodes."""

    NONE = 0
    SLIGHT = 1  # its name or its values
    GRAVE = 2  # both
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
    may_be = [column for column in free if names.may_be_end(column.name)]
    exact = pairs and [column.name.casefold() for column in pairs[0]] == ["source", "target"]
    if exact or (len(pairs) == 1 and len({*may_be} - {*pairs[0]}) < 2):
        return pairs[0], True
    able = [column for column in may_be if not column.holds_dates]
    if not pairs and len(able) + len(given) < 2:
        return may_be, False
    if not pairs:
        plain = [column for column in able if not _is_own_id(column, able, top.keyed)]
        plain = plain if len(plain) + len(given) > 1 else able
        if given:
            return _linked(plain) or plain, len(plain) < 2
        ends, clear = _by_look(able, plain)
        skips_dates = able[:2] != may_be[:2] and not all(names.names_nodes(c.name) for c in ends)
        takes_rows = any(names.names_rows(c.name) and c.name.casefold() != "id" for c in ends)
        return ends, clear and not (skips_dates or takes_rows)
    ranked = sorted(((_flaw_of_pair(pair, able), pair) for pair in pairs), key=lambda one: one[0])
    flaw, best = ranked[0]
    rest = [column for column in able if not any(column in pair for pair in pairs)]
    if len(rest) > 1 and (flaw >= _Flaw.GRAVE or _is_vague(best)):
        kinds = [column for column in rest if names.names_nodes(column.name)]
        if flaw >= _Flaw.GRAVE and len(kinds) > 1:
            return kinds[:2], False
        return (_by_look(rest)[0] if flaw is _Flaw.DATES else best), False
    lengths = [len(names.words(pair[0].name)) for other, pair in ranked if other is flaw]
    return best, len(lengths) == 1 or lengths[0] == 1 < min(lengths[1:])


def _is_own_id(column: Column, able: list[Column], keyed: bool) -> bool:
    """The id of a row, or the key of a record, is passed over as a matter of course."""
    if column.name.casefold() not in ("id", "key")[: 1 + keyed] or not (keyed or len(able) > 2):
        return False
    return (keyed or column is able[0] or column.is_unique) and not _are_children(column, able)


def _is_vague(pair: list[Column]) -> bool:
    """Numbers under x1 and x2 may be measurements."""
    first, second = (column.name for column in pair)
    is_numbered = names.numbered_ends([first, second])
    return bool(is_numbered and not names.names_nodes(names.words(first)[0]) and pair[0].is_numeric)


def _flaw_of_pair(pair: list[Column], able: list[Column]) -> _Flaw:
    first, second = pair
    words = names.words(first.name)
    if first.holds_dates or second.holds_dates:
        return _Flaw.DATES
    # After two other columns, start and end are often a span.
    before = [c for c in able if c.at < min(first.at, second.at)]
    is_late = sum(not {*words[:1]} & {*names.words(c.name)[:1]} for c in before) > 1
    is_span = first.name.casefold() in _SPANS and len(first.numbers) == len(second.numbers) > 0
    is_span = is_span and bool((first.numbers <= second.numbers).all())
    is_port = ("port" in words or words[-1] == "p") and first.all_are(str.isdecimal)
    if is_port or (is_late and (is_span or _is_vague(pair))):
        return _Flaw.GRAVE
    return _Flaw.SLIGHT if names.describes(first.name) else _Flaw.NONE


def _by_look(able: list[Column], plain: list[Column] | None = None) -> _Guess:
    """The first two `plain` columns, unless only another pair shares ids, as in `ann,likes,bob`."""
    plain = plain or able
    if len(able) < 3:
        return plain, True
    flaws = {column: _flaw(column, able) for column in able}
    sound = [column for column in plain if not flaws[column]]
    kinds = [column for column in plain if names.names_nodes(column.name)]
    taken = plain
    if _Flaw.GRAVE in (flaws[plain[0]], flaws[plain[1]]) and len(sound) > 1:
        taken = kinds if len(kinds) == 2 else sound
    elif flaws[plain[0]] and len(kinds) > 1 and kinds[:2] == plain[1:3]:
        is_matching = plain[1].is_unique and len(plain[1].cells) >= MIN_TELLING_ROWS
        taken = plain if is_matching else plain[1:]
    linked = _linked(taken)
    if taken is sound and len(sound) > 2 and not linked:
        listed = ", ".join(shown(column.label) for column in sound[:20])
        raise ambiguous(None, f"The ends may be any two of {listed}. Set source and target.")
    ends = linked or taken[:2]
    # Beside two sound ends, a flawed column of numbers is no rival.
    is_sound = not any(flaws[end] for end in ends)
    rivals = [c for c in able if c not in ends and not (is_sound and flaws[c] and c.is_numeric)]
    is_nameless = not able[0].name or able[0].name.isdecimal()
    return ends, is_nameless or (ends == plain[:2] and (ends == kinds or not rivals))


def _linked(columns: list[Column]) -> list[Column] | None:
    """The first two if they share ids, or else two near the start that share words."""
    texts = [column for column in columns[:MAX_UNNAMED_COLUMNS] if not column.is_numeric]
    pairs = [*combinations(columns[:2], 2), *combinations(texts, 2)]
    return next(([a, b] for a, b in pairs if a.ids & b.ids), None)


def _are_children(ids: Column, able: list[Column]) -> bool:
    """Whether ids that may be the rows' own are nodes, as those of `id,parent_id,depth` are."""
    others = [column for column in able if column is not ids][:MAX_UNNAMED_COLUMNS]
    if len(others) < 2:
        return False
    if not ids.is_numeric and any(ids.ids & other.ids for other in others):
        return True
    # Numbers meet by chance, so the names must speak for it too.
    parents, third = others[:2]
    if not names.names_parents(parents.name):
        return False
    is_pair = names.names_nodes(third.name) or (third.is_unique and parents.ids & third.ids)
    return not ids.is_unique or bool(ids.ids & parents.ids and not is_pair)


def _flaw(column: Column, able: list[Column]) -> _Flaw:
    name, count, place = column.name, len(column.cells), able.index(column)
    if not name or name.isdecimal() or names.names_nodes(name):
        return _Flaw.NONE
    numbers_rows = names.names_rows(name) and column.is_unique
    if not count or (numbers_rows and not _are_children(column, able)):
        return _Flaw.GRAVE
    if names.describes(name):
        is_plain = len(column.ids) <= MAX_KINDS or any(" " in cell for cell in column.ids)
        return _Flaw.GRAVE if is_plain else _Flaw.SLIGHT
    # Numbers meet by chance, so only the first neighbours count.
    near = able[max(0, place - 1) : 3][: 2 + (place > 0)] if column.is_numeric else able
    shares = any(one is not column and column.ids & one.ids for one in near[:MAX_UNNAMED_COLUMNS])
    is_late = place > 1 and not (shares and place == 2) and not names.names_ids(name)
    if column.is_numeric and (is_late or (column.numbers % 1).any()):
        return _Flaw.SLIGHT
    is_dull = len(column.ids) <= min(MAX_KINDS, count / MIN_TELLING_ROWS)
    is_serial = column.is_unique and (count >= MIN_TELLING_ROWS or names.names_ids(name))
    return _Flaw.SLIGHT if (is_dull or is_serial) and not shares else _Flaw.NONE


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
    return len(second.ids & third.ids) >= MIN_SHARED_IDS * len(second.ids) or not third.is_numeric
