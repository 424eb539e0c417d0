"""What is tracked for a graph: what its users asked for, and what guests have borrowed.

A guest is the dashboard, or a read-only key. An operator that only guests need is tracked like
any other, on every replica, but it is no part of the settings that users see, it gives way to any
write that it would hinder, and it is dropped once no guest looks.
"""

import functools
from collections.abc import Iterable
from typing import NamedTuple, Self

from eigenstream.spectral.settings import GraphSettings, OperatorName


class Tracking(NamedTuple):
    own: GraphSettings
    borrowed: frozenset[OperatorName] = frozenset()

    @classmethod
    def of(cls, tracked: GraphSettings, own_operators: Iterable[OperatorName]) -> Self:
        """From the engine's settings, and the operators that users see."""
        borrowed = frozenset(tracked.operators).difference(own_operators)
        kept = [name for name in tracked.operators if name not in borrowed]
        return cls(tracked.changed(operators=kept) if borrowed else tracked, borrowed)

    @property
    def tracked(self) -> GraphSettings:
        """The engine's settings."""
        return _with_operators(self.own, self.borrowed) if self.borrowed else self.own

    def borrowing(self, operator: OperatorName) -> Self:
        if operator in self.own.operators:
            return self
        return self._replace(borrowed=self.borrowed | {operator})

    def keeping(self, operator: OperatorName) -> "Tracking":
        own = _with_operators(self.own, frozenset({operator}))
        return Tracking(own, self.borrowed - {operator})

    def with_own(self, settings: GraphSettings) -> "Tracking":
        """New settings end the loans, which would otherwise be solved again for nobody."""
        return self if settings == self.own else Tracking(settings)


@functools.lru_cache(maxsize=64)
def _with_operators(settings: GraphSettings, more: frozenset[OperatorName]) -> GraphSettings:
    return settings.changed(operators=[*settings.operators, *more])
