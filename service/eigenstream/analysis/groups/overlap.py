"""When two sets of nodes are one group."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable
from typing import Generic, TypeVar

T = TypeVar("T", bound=Hashable)

# They are if they share more than this part of the smaller.
SAME_SHARE = 0.5


def is_same_group(nodes: set[T], others: Collection[T]) -> bool:
    return len(nodes.intersection(others)) > SAME_SHARE * min(len(nodes), len(others))


class Sets(Generic[T]):
    """Numbered sets. Finding those that are the same as another costs what that one's nodes do."""

    def __init__(self) -> None:
        self._sizes: dict[int, int] = {}
        self._holding: dict[T, list[int]] = defaultdict(list)

    def add(self, number: int, nodes: Collection[T]) -> None:
        self._sizes[number] = len(nodes)
        for node in nodes:
            self._holding[node].append(number)

    def same_as(self, nodes: Collection[T]) -> list[int]:
        shared = Counter(number for node in nodes for number in self._holding.get(node, ()))
        return sorted(
            number
            for number, count in shared.items()
            if count > SAME_SHARE * min(len(nodes), self._sizes[number])
        )

    def add_if_new(self, number: int, nodes: Collection[T]) -> bool:
        if is_new := not self.same_as(nodes):
            self.add(number, nodes)
        return is_new
