"""An attribute's values as labels: numbers from 0, and −1 for a node that has none."""

from typing import NamedTuple, Self

import numpy as np

from eigenstream.analysis.choices import Label
from eigenstream.arrays import Floats, Ints
from eigenstream.errors import InvalidInputError, shown
from eigenstream.graph.attributes.columns import ABSENT
from eigenstream.graph.views import GraphView

NO_LABEL = -1
MAX_VALUES = 256
# Of nodes times values. A fit keeps 16 bytes for each.
MAX_CELLS = 50_000_000


class Labels(NamedTuple):
    """The values that an attribute had at one version."""

    attribute: str
    values: list[Label]
    keys: Floats  # of the values, sorted

    @classmethod
    def found_in(cls, graph: GraphView, attribute: str) -> Self:
        graph.attributes.values(attribute, np.zeros(0, np.int64))  # It names a misspelling.
        keys = keys_of(graph, attribute, None)
        (known,) = (~np.isnan(keys)).nonzero()
        keys, firsts = np.unique(keys[known], return_index=True)
        if not len(keys):
            raise unpredictable(attribute, "is on no node now. Set it on some")
        examples, values = graph.attributes.values(attribute, known[firsts[:MAX_VALUES]]), []
        for value in examples:
            if isinstance(value, float) and value.is_integer():
                value = int(value)
            if not isinstance(value, str | int):
                raise unpredictable(
                    attribute,
                    f"has the value {shown(value)}, and only strings, booleans and whole numbers "
                    "are predicted. Keep a range or one item in an attribute of its own",
                )
            values.append(value)
        if len(keys) > (most := min(MAX_VALUES, MAX_CELLS // graph.node_count)):
            raise unpredictable(
                attribute,
                f"has {len(keys):,} values, and the limit at this graph's size is {most}. "
                "Merge the rare ones",
            )
        return cls(attribute, values, keys)

    def at(self, graph: GraphView, places: Ints | None) -> Ints:
        """Of some nodes or of all, as they are in this graph. A newer value is no label."""
        keys = keys_of(graph, self.attribute, places)
        labels = self.keys.searchsorted(keys).clip(max=len(self.keys) - 1)
        return np.where(self.keys[labels] == keys, labels, NO_LABEL)

    def label_of(self, wanted: Label) -> int:
        """A URL has only text, so a number or a boolean may come as that."""
        for written in repr, as_text:
            if written(wanted) in (texts := list(map(written, self.values))):
                return texts.index(written(wanted))
        raise unpredictable(
            self.attribute,
            f"has the value {shown(wanted)} on no node. Its values are {shown(self.values)}",
        )


def most_values(graph: GraphView, attribute: str) -> int:
    """A bound that takes no pass over the nodes."""
    if (column := graph.attributes.columns.get(attribute)) is None:
        return 0
    most = min(column.filled, MAX_VALUES, MAX_CELLS // max(graph.node_count, 1))
    return min(most, len(column.dictionary)) if column.numbers is None else most


def as_text(value: Label) -> str:
    return str(value).lower() if isinstance(value, bool) else str(value)


def keys_of(graph: GraphView, attribute: str, places: Ints | None) -> Floats:
    """A whole number stands for itself, a word for its code and a half, and NaN for no value."""
    codes, numbers = graph.attributes.cells(graph.attributes.columns[attribute], places)
    keys = np.where(codes == ABSENT, np.nan, codes + 0.5)
    if numbers is None:
        return keys
    return np.where(codes < 0, np.where(numbers % 1 == 0, numbers, -np.inf), keys)


def unpredictable(attribute: str, fault: str) -> InvalidInputError:
    return InvalidInputError(f"attribute: {shown(attribute)} {fault}.", code="not_predictable")
