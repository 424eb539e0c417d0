"""Numbers as people write them: 1.5, 1,5, 1,234.5, 1 234,5."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal

import numpy as np

from eigenstream.arrays import Floats

Mark = Literal["point", "comma"]

_GAPS = " \u00a0\u202f\u2009'’"


def _style(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{group}{_GAPS}]\d{{3}})+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?")


STYLES: dict[Mark, re.Pattern[str]] = {"point": _style(".", ","), "comma": _style(",", ".")}
_TO_PYTHON = {
    "point": str.maketrans("−", "-", "," + _GAPS),
    "comma": str.maketrans("−,", "-.", "." + _GAPS),
}
_NOT_FINITE = re.compile(r"[-+]?(?i:nan|inf|infinity)")
_NUMBER = re.compile("|".join(style.pattern for style in (*STYLES.values(), _NOT_FINITE)))


def is_number(cell: str) -> bool:
    """Whether this is meant as a number, in any style."""
    return _NUMBER.fullmatch(cell) is not None


def currency_of(cell: str) -> str:
    """The currency sign in an amount, or ""."""
    return next((sign for sign in cell[:2] + cell[-1:] if unicodedata.category(sign) == "Sc"), "")


def is_amount(cell: str) -> bool:
    """Whether this is a number, with a currency sign or without."""
    return is_number(cell) or is_number(cell.replace(currency_of(cell), "", 1).strip())


def marks_of(cell: str) -> list[Mark]:
    """The decimal marks with which this is a finite number."""
    return [mark for mark, style in STYLES.items() if style.fullmatch(cell)]


def value_of(cell: str, mark: Mark) -> float | None:
    """The number, if it is one with this decimal mark."""
    if STYLES[mark].fullmatch(cell) or _NOT_FINITE.fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[mark]))
    return None


def rough_values(cells: Sequence[str]) -> Floats:
    """The numbers among some cells, for telling what kind of column they are from."""
    if re.fullmatch(r"[0-9.]*", "".join(cells)):
        with suppress(ValueError):
            return np.fromiter(map(float, cells), float, len(cells))
    numbers = filter(_NUMBER.fullmatch, cells)
    return np.array([value_of(cell, mark) for cell in numbers for mark in marks_of(cell)[:1]])
