"""Telling a table's separator and comment marks from its first lines."""

import re
from dataclasses import replace

from eigenstream.formats.faults import bad_option
from eigenstream.formats.options import NONE, ImportOptions
from eigenstream.formats.table.names import named_ends
from eigenstream.formats.table.numbers import is_number
from eigenstream.formats.table.written.dialect import BLANKS, TUPLE, Dialect

# In order of trust: ids and numbers hold commas and spaces more often than tabs and semicolons.
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": BLANKS}
# How far down a header may stand, below titles and notes.
MAX_TITLE_ROWS = 30

# Excel's way to state the separator.
SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
# MovieLens puts two colons between its cells. IPv6 addresses and C++ names have them inside.
DOUBLE_COLON = "::"
_DOUBLE_COLON_ROW = re.compile(r"\d+::\d+::.*|\w[\w.@-]*(::[\w.@+-]+)+\s*")
_DICT_ROW = re.compile(r"""(?P<ends>.+?)[ \t,;|]"?\{(['"\d].*)?\}"?\s*""")
_INNER_DICT = re.compile(r'\}"?[\t,;|]\S')
_TUPLE_ID = re.compile(rf"(?:^|[ \t,;|]){TUPLE}(?:$|[ \t,;|])")
_SINGLE_QUOTED_ROW = re.compile(r"\s*'(?:[^']|'')++'[\s,;|]+'")
_HASHTAG_TARGET = re.compile(r"#?[^\s#,;|]+(\s*[,;|]\s*|\s+)#[^\s#]")
_DECIMAL_COMMA_ROW = re.compile(r"\s*[^\s,]+\s+[^\s,]+\s+-?\d+(,\d+)?(\s+[^\s,]+)?\s*")


def tell_dialect(head: list[str], options: ImportOptions) -> Dialect:
    """The dialect that these first lines are written in."""
    dialect = Dialect(BLANKS)
    if options.comment is not None:
        dialect = Dialect(BLANKS, () if options.comment == NONE else tuple(options.comment))
    elif options.table == "edges" and any(map(_HASHTAG_TARGET.match, head)):
        # The ids are hashtags, so only a mark that stands alone starts a comment.
        dialect = Dialect(BLANKS, ("# ", "#\t", "##", *dialect.comments[1:]))

    lines = [line for line in head if line.strip() and not dialect.is_comment(line)]
    if options.table == "edges":
        dialect, lines = _with_python(dialect, lines)
    if lines and all(map(_SINGLE_QUOTED_ROW.match, lines[len(lines) > 1 :])):
        dialect = replace(dialect, quote="'")
    if options.separator is not None:
        return replace(dialect, separator=_given(options.separator))
    if lines and (stated := SEPARATOR_LINE.fullmatch(lines[0])):
        return replace(dialect, separator=_given(stated[1]))
    if lines and all(map(_DOUBLE_COLON_ROW.fullmatch, lines[len(lines) > 1 :])):
        return replace(dialect, separator=DOUBLE_COLON)
    plain = replace(dialect, dict_rows=False, tuple_ids=False)
    return replace(dialect, separator=_tell_separator(lines, plain))


def _with_python(dialect: Dialect, lines: list[str]) -> tuple[Dialect, list[str]]:
    """Note NetworkX's dicts and tuples, and take them out, since they hold separators."""
    # The first line may be a header.
    top = lines[: len(lines) > 1 and "{" not in lines[0]]
    rows = [
        _DICT_ROW.fullmatch(line) for line in lines[len(top) :] if line.rstrip('" \t').endswith("}")
    ]
    if rows and len(top) + len(rows) == len(lines) and all(rows):
        ends = [row["ends"] for row in rows if row and not _INNER_DICT.search(row[0])]
        if len(ends) == len(rows):
            dialect, lines = replace(dialect, dict_rows=True), top + ends
    if any(map(_TUPLE_ID.search, lines)) and not any('"' in line for line in lines):
        plain = [re.sub(TUPLE, "node", line) for line in lines]
        # In `Paris (Texas, US),Austin` the brackets are part of a name.
        signs = [sign for sign in "\t;|," if sign in plain[-1]][:1] or [" "]
        start = re.compile(rf"(?:^|{re.escape(signs[0])}) *{TUPLE} *(?:$|{re.escape(signs[0])})")
        if signs != ["\t"] and any(map(start.search, lines)):
            return replace(dialect, tuple_ids=True), plain
    return dialect, lines


def separator_name(separator: str) -> str:
    """The separator as the option spells it."""
    return next((name for name, sign in SEPARATORS.items() if sign == separator), separator)


def _given(name: str) -> str:
    separator = "\t" if name == r"\t" else SEPARATORS.get(name.lower(), name)
    if separator != DOUBLE_COLON and (len(separator) != 1 or separator in "\"'\r\n\0"):
        raise bad_option(
            f"{name!a:.60} is not a separator. Give one character, ::, or {', '.join(SEPARATORS)}."
        )
    return separator


def _tell_separator(lines: list[str], dialect: Dialect) -> str:
    tables = {
        separator: list(map(replace(dialect, separator=separator).split, lines))
        for separator in SEPARATORS.values()
    }
    splits = {
        separator: sum(row is not None and len(row) > 1 for row in table)
        for separator, table in tables.items()
    }
    blanks = [row or [] for row in tables.pop(BLANKS)]
    best = max(tables, key=splits.__getitem__)
    if best == "\t" and all(line.partition("\t")[0].endswith(",") for line in lines):
        return ","

    # A header outweighs any number of titles above it.
    for separator, table in tables.items():
        for at, row in enumerate(table[:MAX_TITLE_ROWS]):
            below = table[at + 1 : at + 2]
            if row and named_ends(row) and all(len(next_ or "") != 1 for next_ in below):
                return separator

    padded = sum(
        line.endswith(best) and len(row or "") == 1
        for line, row in zip(lines, tables[best], strict=True)
    )
    if 2 * splits[best] < len(lines) - padded or not splits[best]:
        return BLANKS
    if best == "," and all(map(_DECIMAL_COMMA_ROW.fullmatch, lines[len(lines) > 1 :])):
        return BLANKS
    if best == "\t":
        titles = _count_titles(lines, tables[best], blanks)
        return BLANKS if _mixes_blanks(tables[best][titles:], blanks[titles:]) else best
    return best


def _count_titles(
    lines: list[str], by_tabs: list[list[str] | None], by_blanks: list[list[str]]
) -> int:
    """The first lines whose spaces separate nothing: one cell, padded or with no id in it."""
    count = next((at for at, row in enumerate(by_tabs) if len(row or "") > 1), 0)
    ids = {cell for row in by_blanks[count:] for cell in row[:2]}
    for line, row in zip(lines[:count], by_blanks, strict=False):
        numeric = all(map(is_number, row))
        if numeric or not (line.endswith("\t") or ids.isdisjoint(row)):
            return 0
    return count


def _mixes_blanks(by_tabs: list[list[str] | None], by_blanks: list[list[str]]) -> bool:
    """Whether spaces separate cells as well as tabs do, and are not part of names."""
    if all(len(tabs or "") >= len(row) for tabs, row in zip(by_tabs, by_blanks, strict=True)):
        return False
    if all(is_number(cell) for row in by_blanks for cell in row):
        return True
    return len(set(map(len, by_blanks))) == 1 and any(len(row or "") == 1 for row in by_tabs)
