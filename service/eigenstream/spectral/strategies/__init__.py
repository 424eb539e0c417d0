"""The ways to get from one version's pairs to the next: within a tolerance, or as published."""

from eigenstream.spectral.settings import GraphSettings
from eigenstream.spectral.strategies.base import Outcome, Strategy
from eigenstream.spectral.strategies.overlapped import OverlappedStrategy
from eigenstream.spectral.strategies.paper import PaperStrategy

__all__ = ["Outcome", "Strategy", "strategy_for"]


def strategy_for(settings: GraphSettings) -> Strategy:
    if settings.tolerance is None:
        return PaperStrategy(settings)
    return OverlappedStrategy(settings, settings.tolerance)
