"""How a table is written, and one line of it into cells.

The csv module does not serve here: it cannot split on mixed blanks, tell a space inside quotes
from one outside, or say where an unclosed quote began.
"""

import re
from dataclasses import dataclass
from functools import cached_property

# As a separator, a space stands for any run of spaces and tabs.
BLANKS = " "
PADDING = " \t\u00a0"
# A tuple as Python prints it, which may hold others.
TUPLE = r"\((?=[^()\n]*[,(])(?:[^()\n]++|\([^()\n]*+\))*+\)"

_WEIGHT_IN_DICT = re.compile(r"['\"]weight['\"]+: ?(?:[\w.]+\('?)?([^,})']+)")


@dataclass(frozen=True)
class Dialect:
    """How a table is written."""

    separator: str
    # The last three are Markdown's fences and rules, around a table that was pasted.
    comments: tuple[str, ...] = ("#", "%", "//", "```", "|--", "| --")
    quote: str = '"'
    # NetworkX ends each row with the edge's attributes, as a Python dict.
    dict_rows: bool = False
    # It also prints nodes that are tuples, such as a grid's, with no quotes.
    tuple_ids: bool = False

    def is_comment(self, line: str) -> bool:
        """Whether the whole line is a comment."""
        return line.lstrip(PADDING).startswith(self.comments)

    def without_python(self, lines: str) -> str:
        """The lines with each dict replaced by its weight, and each tuple in quotes."""
        if self.dict_rows:
            lines = self._dict.sub(_weight_of, lines)
        return self._tuple.sub(r'"\g<0>"', lines) if self.tuple_ids else lines

    def split(self, line: str) -> list[str] | None:
        """A line's cells, without empty ones at the end; None if a quote is left open."""
        line = self.without_python(line)
        if self.separator == BLANKS:
            return self._split_blanks(line)
        if self.quote not in line:
            cells = [cell.strip(PADDING) for cell in line.split(self.separator)]
        else:
            found = self._cell.findall(line + self.separator)
            if any(self._is_open(plain) for _, plain in found):
                return None
            cells = [self._unquoted(quoted) or plain.rstrip(PADDING) for quoted, plain in found]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def _split_blanks(self, line: str) -> list[str] | None:
        cells: list[str] = []
        for quoted, plain in self._cell.findall(line):
            if len(cells) >= 2 and plain.startswith(self.comments):
                break
            if self._is_open(plain):
                return None
            cells.append(self._unquoted(quoted) or plain)
        return cells

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        quoted = '"((?:[^"]++|"")*+)"'.replace('"', self.quote)
        if self.separator == BLANKS:
            return re.compile(rf"{quoted}(?![^ \t])|([^ \t]+)")
        end, pad = re.escape(self.separator), f"[{PADDING.replace(self.separator, '')}]*+"
        plain = rf"[^{end}]*+" if len(self.separator) == 1 else rf"(?:(?!{end})[\s\S])*+"
        return re.compile(rf"{pad}(?:{quoted}{pad}|({plain})){end}")

    @cached_property
    def _dict(self) -> re.Pattern[str]:
        return re.compile(rf'(?<=[ \t{re.escape(self.separator)}])"?\{{(?=[\'"}}\d]).*')

    @cached_property
    def _tuple(self) -> re.Pattern[str]:
        edge = rf"[^ \t\n{re.escape(self.separator)}]"
        return re.compile(rf"(?<!{edge}){TUPLE}(?!{edge})")

    def _is_open(self, cell: str) -> bool:
        return cell.startswith(self.quote) and cell.count(self.quote) % 2 == 1

    def _unquoted(self, cell: str) -> str:
        return cell.replace(2 * self.quote, self.quote)


def _weight_of(attributes: re.Match[str]) -> str:
    """The weight among an edge's own attributes, not among those of a dict inside them."""
    own = attributes[0]
    if own.count("{") > 1:
        own = re.sub(r"\{[^{}]*\}", "", own.lstrip('"')[1:])
    found = _WEIGHT_IN_DICT.search(own)
    return found[1] if found else ""
