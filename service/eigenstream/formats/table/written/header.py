"""Finding where a table starts, and whether a row names its columns."""

import re

from eigenstream.formats.faults import broken, shown
from eigenstream.formats.options import ImportOptions
from eigenstream.formats.table import names
from eigenstream.formats.table.base import Row, Top, numbers_columns
from eigenstream.formats.table.numbers import is_number
from eigenstream.formats.table.times import is_date, is_value
from eigenstream.formats.table.written.dialect import BLANKS, Dialect
from eigenstream.formats.table.written.separators import MAX_TITLE_ROWS

# A wider table is a matrix, or no graph at all.
MAX_COLUMNS = 1000

_ID_HEADING = re.compile(r"(?i)^id$|[_ ](id|no)$")
_TAKEN_FOR_A_HEADER = "Line {} was taken for a header. If it is an edge, set header=false."


def find_top(
    rows: list[Row], head: dict[int, str], dialect: Dialect, options: ImportOptions
) -> Top:
    """Part titles and header from the first rows of data. `head` holds their lines by number."""
    if not rows:
        marked = any(dialect.is_comment(line) for line in head.values())
        advice = " If its ids start with # or %, set comment=none." if marked else ""
        raise broken(None, f"The file holds no edges.{advice}")
    for line, cells in rows:
        if len(cells) > MAX_COLUMNS:
            raise broken(
                line,
                f"the row has {len(cells):,} cells. Give one edge to a row, or set format=matrix.",
            )

    if fields := zeek_fields(head):
        return Top(fields, rows, rows[0][0] - 2, [])
    warnings = []
    start = 0 if options.skip is not None else _count_titles(rows, dialect, options)
    if start:
        warnings.append(
            f"Rows above line {rows[start][0]} were skipped as a title, "
            f"from {shown(dialect.separator.join(rows[0][1]))}."
        )
    (line, first), *body = rows = rows[start:]

    if options.header is None and _is_numbering(first, body):
        warnings.append(_TAKEN_FOR_A_HEADER.format(line))
        return Top(None, body, body[0][0] - 2, warnings, numbered=True)
    header: list[str] | None = None
    if options.header or (options.header is None and _is_header(first, body, options)):
        header, rows = _completed(first, body), body
        if not rows:
            raise broken(
                line, "the header has no edges below it. If it is an edge, set header=false."
            )
        if options.header is None and not (names.named_ends(first) or names.numbered_ends(first)):
            warnings.append(_TAKEN_FOR_A_HEADER.format(line))
    skipped = rows[0][0] - 1 - (header is not None)
    if header is None and options.header is None:
        header = _header_in_comment(head, dialect, rows)
    numbered = header is not None and numbers_columns(header[not header[0] :])
    return Top(header, rows, skipped, warnings, numbered)


def zeek_fields(head: dict[int, str]) -> list[str]:
    """The names of the columns, if these are the first lines of a Zeek log."""
    lines = (line.split("\t")[1:] for line in head.values() if line.startswith("#fields\t"))
    return next(lines, [])[:MAX_COLUMNS]


def _is_numbering(first: list[str], body: list[Row]) -> bool:
    """Whether the row is pandas' 0,1,2 above ids that are words. Above numbers it is an edge."""
    if not body or not numbers_columns(first) or any(len(row) > len(first) for _, row in body):
        return False
    ids = [{row[at] for _, row in body if at < len(row)} for at in (0, 1)]
    kinds = [set(map(is_number, column)) for column in ids]
    # If 0 or 1 comes back, it must be in a column of numbers beside one of words.
    two_sides = len(body) > 1 and {True} in kinds
    return {False} in kinds and (two_sides or {"0", "1"}.isdisjoint(ids[0] | ids[1]))


def _count_titles(rows: list[Row], dialect: Dialect, options: ImportOptions) -> int:
    table = [cells for _, cells in rows]
    width = max(map(len, table[len(table) // 2 :]))
    if options.header is not False:
        for at, cells in enumerate(table[:MAX_TITLE_ROWS]):
            # "Flights from A to B" is a title, not a header.
            sentence = dialect.separator == BLANKS and len(cells) > width
            if not sentence and _is_header_below_titles(at, rows, options):
                return at
    if start := _start_of_numbers(table, width):
        return start - (len(table[start - 1]) == width and options.header is not False)
    for at, cells in enumerate(table[:MAX_TITLE_ROWS]):
        sentence = dialect.separator == BLANKS and len(cells) > width + 1
        if not (_is_note(cells) or (sentence and not any(map(is_value, cells[:2])))):
            return at
    return 0


def _is_header_below_titles(at: int, rows: list[Row], options: ImportOptions) -> bool:
    above, cells, body = [cells for _, cells in rows[:at]], rows[at][1], rows[at + 1 :]
    set_apart = all(len(title) != len(cells) or _is_note(title) for title in above)
    if not (names.named_ends(cells) or _has_chosen_names(cells, options)):
        known = names.numbered_ends(cells) or any(map(names.is_known, cells))
        return bool(
            set_apart and known and not _is_note(cells) and _is_header(cells, body, options)
        )
    # Among rows of its own shape it may be an edge between the words "from" and "to". But then
    # those words, or the ones above, come back.
    ids = {cell for _, below in body for cell in below}
    return set_apart or bool(body and all(ids.isdisjoint(row) for row in (*above, cells)))


def _start_of_numbers(table: list[list[str]], width: int) -> int:
    """Where a table of nothing but numbers starts, if all above it is titles and a header."""
    numeric = [len(cells) > 1 and all(map(is_value, cells)) for cells in table]
    start = numeric.index(True) if True in numeric[:MAX_TITLE_ROWS] else 0
    above = table[:start]
    if not above or not all(numeric[start:]):
        return 0
    if any(map(is_value, [*(cells[0] for cells in above), *above[-1][:2]])):
        return 0
    # Edges between words share their ids, or are many; titles do neither.
    words = [cell for cells in above for cell in cells[:2]]
    few = len(table) >= 2 * start and len(set(words)) == len(words)
    return start if few or any(len(cells) != width for cells in above) else 0


def _is_note(cells: list[str]) -> bool:
    """A lone cell, a row with gaps, or `Exported:, yesterday`."""
    labelled = cells[0].endswith(":") and cells[0].count(":") == 1
    return len(cells) == 1 or labelled or (not all(cells[:2]) and len(cells) < 3)


def _has_chosen_names(cells: list[str], options: ImportOptions) -> bool:
    chosen = {options.source, options.target, options.weight, options.time} - {None, "none"}
    folded = {cell.casefold() for cell in cells}
    return any(name and not name.isdecimal() and name.casefold() in folded for name in chosen)


def _over_values(first: list[str], body: list[Row]) -> list[int]:
    """The columns in which a word stands over numbers or dates."""
    found = []
    for at, name in enumerate(first):
        below = [cells[at] for _, cells in body if at < len(cells) and cells[at]]
        if below and not is_value(name) and 2 * sum(map(is_value, below)) > len(below):
            found.append(at)
    return found


def _is_header(first: list[str], body: list[Row], options: ImportOptions) -> bool:
    if names.named_ends(first) or _has_chosen_names(first, options):
        return True
    # pandas names columns 0, 1, 2 when it knows no better, and leaves its index unnamed.
    if len(first) > 2 and not first[0] and all(cells[0] for _, cells in body):
        return bool(body)
    ids = {cell for _, cells in body for cell in cells}
    if any(map(is_value, first)) or not ids.isdisjoint(filter(None, first[:2])):
        return False
    headings = list(filter(names.is_heading, first)) if ids.isdisjoint(filter(None, first)) else []
    of_ids = list(filter(_ID_HEADING.search, headings))
    if len(of_ids) > 1 or (len(first) > 2 and (len(headings) > 1 or of_ids)):
        return True
    if not body:
        return False
    over = _over_values(first, body)
    if {0, 1} <= set(over) or any(at > 1 and not _is_bad_weight(first[at]) for at in over):
        return True
    if any(names.is_known(first[at]) and len(first[at]) > 1 for at in over):
        return True
    if any(is_date(body[0][1][at]) for at in over if at < len(body[0][1])):
        return True
    if ends := names.numbered_ends(first):
        # node1,node2 above node3,node4 is an edge.
        stem = names.words(first[ends[0]])[:-1]
        return all(names.words(cell)[:-1] != stem for cell in ids)
    letters = all(len(cell) == 1 and cell.isalpha() for cell in [*first[:2], *body[0][1][:2]])
    return all(map(names.is_kind_name, first[:2])) and len(first) > 1 and not letters


def _is_bad_weight(cell: str) -> bool:
    return re.fullmatch(r"(?i)|x|true|false|n/?a|null|none|[-?]|#.*|.*\d", cell) is not None


def _completed(header: list[str], body: list[Row]) -> list[str]:
    """The header with an empty name for each column that it leaves out."""
    # R numbers its rows, and gives that column no place in the header.
    numbered = all(
        len(cells) == len(header) + 1 and cells[0] == str(number)
        for number, (_, cells) in enumerate(body, 1)
    )
    if numbered and len(body) > 1:
        return ["", *header]
    # A last name such as `features` covers all the numbers from there on.
    surplus = {len(cells) - len(header) for _, cells in body}
    rest = [cell for _, cells in body[:MAX_TITLE_ROWS] for cell in cells[len(header) - 1 :]]
    covers = len(header) > 2 and len(surplus) == 1 and all(map(is_number, rest))
    if covers and names.may_cover(header[-1], 1 + min(surplus)):
        return [*header[:-1], *[""] * (1 + min(surplus))]
    return header


def _header_in_comment(head: dict[int, str], dialect: Dialect, rows: list[Row]) -> list[str] | None:
    """SNAP names its columns in the last comment."""
    width = max(len(cells) for _, cells in rows)
    line = head.get(rows[0][0] - 1, "")
    if dialect.is_comment(line):
        for separator in (dialect.separator, " ", ","):
            cells = Dialect(separator, ()).split(line.lstrip("#%/ ")) or []
            if len(cells) == width and (names.named_ends(cells) or names.numbered_ends(cells)):
                return cells
            if len(cells) == width > 2 and all(map(names.is_kind_name, cells[:2])):
                return cells
    return None
