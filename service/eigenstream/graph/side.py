"""The two sides of a directed graph. Apart from the numerical code, which is slow to import."""

from collections.abc import Iterable
from typing import Literal

Side = Literal["source", "target"]
SIDES: tuple[Side, Side] = "source", "target"
OPPOSITE: dict[Side, Side] = {"source": "target", "target": "source"}
# The diagonal of J, which turns an eigenvector of σ into its mirror image, that of −σ.
SIGNS: dict[Side, int] = {"source": 1, "target": -1}
# A slot's name is one of these and then the node's id. They are part of the storage format.
MARKS: dict[Side, str] = {"source": "S", "target": "T"}
# The same for a node that has no slot, where a pin must name it all the same.
LONE_MARK = "-"


def slot_names(ids: Iterable[str], side: Side) -> list[str]:
    """The names of the slots that these nodes would have on one side of a directed graph."""
    mark = MARKS[side]
    return [mark + node for node in ids]


def ids_in(names: Iterable[str]) -> list[str]:
    """The ids of the nodes in a directed graph's slots of these names."""
    return [name[1:] for name in names]
