"""A graph's attributes: a column for each name, with a row for each place among its members."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np

from eigenstream.arrays import Bools, Floats, Ints
from eigenstream.errors import InvalidInputError, shown
from eigenstream.graph.attributes.dictionary import Dictionary
from eigenstream.graph.attributes.values import MAX_ATTRIBUTES, Value
from eigenstream.graph.growth import with_room
from eigenstream.graph.history import Journal

# The codes that stand for no word.
ABSENT, REAL, WHOLE = 0, -1, -2
# Words that no node has any more are dropped once there may be this many for each that is in use.
STALE_WORDS = 2
LEAST_WORDS = 1024


class Column(NamedTuple):
    """The arrays are written through the journal. Their last row is absent, as are all past it."""

    codes: Ints
    numbers: Floats | None  # once a value has been one
    dictionary: Dictionary
    filled: int = 0  # the nodes that have a value

    @classmethod
    def empty(cls) -> Self:
        return cls(np.zeros(1, np.int32), None, Dictionary())

    @property
    def nbytes(self) -> int:
        return self.codes.nbytes * (1 if self.numbers is None else 3) + self.dictionary.nbytes

    def rows_of(self, places: Ints) -> Ints:
        return np.minimum(places, len(self.codes) - 1)

    def written(self, places: Ints, values: Sequence[Value | None], journal: Journal) -> "Column":
        """With new values in some distinct places."""
        dictionary, length = self.dictionary, len(self.dictionary)
        journal.on_rollback(lambda: dictionary.truncate(length))
        new = np.fromiter((_code_of(value, dictionary) for value in values), np.int32, len(values))
        codes, numbers = with_room(self.codes, int(places.max()) + 2), self.numbers
        filled = self.filled + int(np.count_nonzero(new)) - int(np.count_nonzero(codes[places]))
        journal.write(codes, places, new)
        (numeric,) = (new < 0).nonzero()
        if numbers is not None or len(numeric):
            numbers = with_room(np.zeros(0) if numbers is None else numbers, len(codes))
            given = np.array([values[place] for place in numeric.tolist()], float)
            journal.write(numbers, places[numeric], given)
        return Column(codes, numbers, dictionary, filled)

    def without_stale_words(self) -> "Column":
        """Views keep the old codes and their dictionary."""
        used, dictionary = np.unique(self.codes[self.codes > 0]), Dictionary()
        for word in map(self.dictionary.words.__getitem__, used.tolist()):
            assert word is not None
            dictionary.code_of(word)
        return self._replace(codes=renumbered(self.codes, used), dictionary=dictionary)


class Attributes:
    """It never changes: a write gives another, whose columns share their arrays with these."""

    def __init__(self, columns: Mapping[str, Column]) -> None:
        self.columns = columns
        self.nbytes = sum(column.nbytes for column in columns.values())

    def any_at(self, places: Ints) -> Bools:
        """Whether each node has an attribute."""
        found = np.zeros(len(places), bool)
        for column in self.columns.values():
            found |= column.codes[column.rows_of(places)] != ABSENT
        return found

    def cleared(self, places: Ints, journal: Journal) -> "Attributes":
        """Without the values of some distinct places."""
        columns = dict(self.columns)
        for name, column in self.columns.items():
            if len(filled := places[column.codes[column.rows_of(places)] != ABSENT]):
                columns[name] = column.written(filled, [None] * len(filled), journal)
        return Attributes(columns)

    def written(
        self,
        assigned: Mapping[str, tuple[Ints, Sequence[Value | None]]],
        journal: Journal,
        before_long_work: Callable[[], None],
    ) -> "Attributes":
        columns = dict(self.columns)
        for name, (places, values) in assigned.items():
            column = (columns.get(name) or Column.empty()).written(places, values, journal)
            # The pass costs what the column's rows do, so enough new words must pay for it.
            most = LEAST_WORDS + STALE_WORDS * column.filled + len(column.codes) // 64
            if len(column.dictionary) > most:
                before_long_work()
                column = column.without_stale_words()
            if column.filled or name in columns:
                columns[name] = column
        if len(columns) > MAX_ATTRIBUTES:
            columns = {name: column for name, column in columns.items() if column.filled}
        if len(columns) > MAX_ATTRIBUTES:
            raise InvalidInputError(
                f"set_attributes: with {shown(list(columns)[-1])}, the graph would have "
                f"{len(columns):,} attributes. The limit is {MAX_ATTRIBUTES}: remove one from all "
                "nodes, or put several into one list.",
                code="invalid_attribute",
            )
        return Attributes(columns)


def renumbered(codes: Ints, used: Ints) -> Ints:
    """The codes for a dictionary that has only the `used` words, which are sorted."""
    return np.where(codes > 0, used.searchsorted(codes) + 1, codes).astype(np.int32)


def _code_of(value: Value | None, dictionary: Dictionary) -> int:
    if isinstance(value, str | bool):
        return dictionary.code_of(value)
    if isinstance(value, list):
        return dictionary.code_of(tuple(value))
    return ABSENT if value is None else REAL if isinstance(value, float) else WHOLE
