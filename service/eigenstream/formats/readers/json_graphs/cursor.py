"""Walking through JSON a piece at a time.

Parsed whole, a document would take many times its size in memory, hold up every other thread, and
lose its line numbers. Here only one node or edge is parsed at once.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

from eigenstream.errors import InvalidInputError
from eigenstream.formats.content.text import Text
from eigenstream.formats.faults import broken
from eigenstream.formats.readers.base import MAX_DEPTH

# No node or edge is longer, with all its attributes.
MAX_VALUE_CHARACTERS = 1 << 20

_BLANKS = re.compile(r"[ \t\n]*")


class Number(str):
    """A number as it was written, so that no id is rounded."""

    __slots__ = ()


_DECODER = json.JSONDecoder(parse_int=Number, parse_float=Number, parse_constant=Number)


class Cursor:
    """A place in a JSON text. It holds a window of the text that is longer than any value."""

    def __init__(self, text: Text) -> None:
        self._pieces = text.pieces()
        self._window = ""
        self._at = 0
        self._line, self._counted = 1, 0
        self._depth = 0

    @property
    def line(self) -> int:
        """The line of what comes next."""
        self.peek()
        self._line += self._window.count("\n", self._counted, self._at)
        self._counted = self._at
        return self._line

    def peek(self) -> str:
        """The next character that is not blank; "" at the end."""
        while True:
            more = len(self._window) - self._at <= MAX_VALUE_CHARACTERS and self._advance()
            if not more:
                sign = self._window[self._at : self._at + 1]
                if not sign or sign not in " \t\n":
                    return sign
                self._at = _BLANKS.match(self._window, self._at).end()  # type: ignore[union-attr]

    def value(self) -> Any:
        """The next value, whole."""
        self.peek()
        try:
            value, self._at = _DECODER.raw_decode(self._window, self._at)
        except RecursionError:
            raise self._too_deep() from None
        except json.JSONDecodeError as error:
            reached = len(self._window) if error.msg.startswith("Unterminated") else error.pos
            if reached - self._at >= MAX_VALUE_CHARACTERS:
                raise broken(self.line, "a value is over a megabyte long. Is it a graph?") from None
            self._at = error.pos
            raise self._broken(error.msg.removesuffix(" at").removesuffix(" starting")) from None
        return value

    def items(self) -> Iterator[int]:
        """Enter a list, and stop before each item with its line. The caller must take the item."""
        yield from self._parts("[", "]")

    def fields(self) -> Iterator[str]:
        """Enter an object, and stop after each key. The caller must take the value."""
        for _ in self._parts("{", "}"):
            if self.peek() != '"':
                raise self._broken("Expecting a key in double quotes")
            key = self.value()
            self._take(":")
            yield key

    def members(self) -> Iterator[tuple[int, str]]:
        """Enter a list or an object, and stop before each value with its line and key, if any."""
        if self.peek() == "[":
            return ((line, "") for line in self.items())
        return ((self.line, key) for key in self.fields())

    def skip(self) -> None:
        """Pass over a value of any size."""
        if self.peek() in ("[", "{"):
            for _ in self.members():
                self.skip()
        else:
            self.value()

    def _parts(self, opening: str, closing: str) -> Iterator[int]:
        self._take(opening)
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._too_deep()
        while self.peek() != closing:
            yield self.line
            if self.peek() != closing:
                self._take(",")
        self._at += 1
        self._depth -= 1

    def _take(self, sign: str) -> None:
        if self.peek() != sign:
            raise self._broken(f"Expecting {sign!r}")
        self._at += 1

    def _advance(self) -> bool:
        if (piece := next(self._pieces, None)) is None:
            return False
        self._line += self._window.count("\n", self._counted, self._at)
        self._window, self._at, self._counted = self._window[self._at :] + piece, 0, 0
        return True

    def _broken(self, reason: str) -> InvalidInputError:
        return broken(
            self.line,
            f"the JSON is broken ({reason.lower()}). "
            "Correct it, or fetch the file again if it is cut short.",
        )

    def _too_deep(self) -> InvalidInputError:
        return broken(self.line, f"lists are nested over {MAX_DEPTH} deep. Flatten them.")
