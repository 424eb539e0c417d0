"""The nodes' attributes, as they were at one version."""

from collections.abc import Callable
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.errors import InvalidInputError, shown
from eigenstream.graph.attributes.columns import ABSENT, WHOLE, Attributes, Column
from eigenstream.graph.attributes.dictionary import has_text
from eigenstream.graph.attributes.values import Value
from eigenstream.graph.attributes.where import COMPARISONS, Condition, Where, conditions_of
from eigenstream.graph.history import Link
from eigenstream.graph.keys import distinct
from eigenstream.graph.views.array import ArrayView


class AttributesView:
    """Nodes go by their places among the graph's members. None stands for all places."""

    def __init__(self, attributes: Attributes, place_count: int, link: Link) -> None:
        self.columns, self._place_count, self._link = attributes.columns, place_count, link

    def of(self, places: Ints) -> list[dict[str, Value]]:
        """All attributes of each node."""
        found: list[dict[str, Value]] = [{} for _ in range(len(places))]
        for name in self.columns:
            for attributes, value in zip(found, self.values(name, places), strict=True):
                if value is not None:
                    attributes[name] = value
        return found

    def values(self, name: str, places: Ints) -> list[Value | None]:
        """One attribute of each node, or None where it has none."""
        column = self._column(name)
        codes, numbers = self.cells(column, places)
        words = map(column.dictionary.words.__getitem__, np.maximum(codes, 0).tolist())
        values: list[Any] = [list(word) if isinstance(word, tuple) else word for word in words]
        if numbers is not None:
            (numeric,) = (codes < 0).nonzero()
            rows = numeric.tolist(), codes[numeric].tolist(), numbers[numeric].tolist()
            for row, code, number in zip(*rows, strict=True):
                values[row] = int(number) if code == WHOLE else number
        return values

    def types(self, name: str, places: Ints) -> frozenset[type]:
        """Of one attribute's values. That of a list is `tuple`."""
        column = self._column(name)
        codes, words = distinct(self.cells(column, places)[0]).tolist(), column.dictionary.words
        return frozenset(
            type(words[code]) if code > 0 else int if code == WHOLE else float
            for code in codes
            if code != ABSENT
        )

    def passing(self, where: Where, places: Ints | None = None) -> Bools:
        """Whether each node meets a filter that `parse_where` has given."""
        passes = np.ones(self._place_count if places is None else len(places), bool)
        for condition in conditions_of(where):
            column = self._column(condition.name)
            passes &= _holds(condition, column, *self.cells(column, places)) != condition.negated
        return passes

    def cells(self, column: Column, places: Ints | None) -> tuple[Ints, Floats | None]:
        """The codes and the numbers."""

        def read(array: NDArray[Any]) -> NDArray[Any]:
            view = ArrayView(array, len(array), self._link)
            if places is not None:
                return view[column.rows_of(places)]
            rows = view[: self._place_count]
            return np.pad(rows, (0, short)) if (short := self._place_count - len(rows)) else rows

        return read(column.codes), None if column.numbers is None else read(column.numbers)

    def _column(self, name: str) -> Column:
        if name not in self.columns:
            near = get_close_matches(name[:256], list(self.columns), 1)
            advice = f"Did you mean {shown(near[0])}?" if near else "Check the name, or set it."
            raise InvalidInputError(
                f"No node of this graph has ever had the attribute {shown(name)}. {advice}",
                code="unknown_attribute",
            )
        return self.columns[name]


def _holds(condition: Condition, column: Column, codes: Ints, numbers: Floats | None) -> Bools:
    """Leaving its negation aside. A number meets only numbers, and a word only words."""
    _, test, operands, _ = condition
    if test == "$exists":
        return np.asarray(codes != ABSENT)
    words = [operand for operand in operands if isinstance(operand, str | bool)]
    figures = [operand for operand in operands if not isinstance(operand, str | bool)]
    holds = np.zeros(len(codes), bool)
    if figures and numbers is not None:
        compare: Callable[[Floats, Any], Bools] = COMPARISONS.get(test, np.isin)
        holds = compare(numbers, figures) & (codes < 0)
    if words and test == "$in":
        holds |= np.isin(codes, column.dictionary.codes_with(words))
    elif words:
        known, order = column.dictionary.words, COMPARISONS[test]
        present = np.flatnonzero(np.bincount(np.maximum(codes, 0)))
        met = [has_text(known[code], lambda text: order(text, *words)) for code in present.tolist()]
        holds |= np.isin(codes, present[np.array(met, bool)])
    return holds
