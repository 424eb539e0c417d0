"""The ways to get from one version's pairs to the next: within a tolerance, or as published."""

from eigenstream.spectral.pairs import Pairs
from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.strategies.base import Outcome, Strategy
from eigenstream.spectral.strategies.certified import CertifiedStrategy
from eigenstream.spectral.strategies.overlapped import Overlapped
from eigenstream.spectral.strategies.paper import PaperStrategy
from eigenstream.spectral.task import Task

__all__ = ["Outcome", "Strategy", "advance", "strategy_for"]


def strategy_for(settings: GraphSettings) -> Strategy:
    if settings.tolerance is None:
        return PaperStrategy(settings)
    return CertifiedStrategy(settings, settings.tolerance)


def advance(task: Task, old: Pairs) -> Outcome:
    """The pairs of the changed graph."""
    strategy = strategy_for(task.settings)
    runner = Overlapped(strategy) if isinstance(strategy, CertifiedStrategy) else strategy
    return runner.advance(task, old)
