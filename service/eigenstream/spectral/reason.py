"""The kinds of work that a version can take. Their names are in the history that users read."""

from enum import StrEnum


class Reason(StrEnum):
    """Why a version took the work that it took, from the least work to the most."""

    UNCHANGED = "unchanged"
    LIGHT_STEP = "light_step"
    STEP = "step"
    PROBE_SMALL_GRAPH = "probe_small_graph"
    PROBE_SCHEDULED = "probe_scheduled"
    PROBE_GROWTH = "probe_growth"
    PROBE_SCOUT = "probe_scout"
    SMALL_GRAPH = "small_graph"
    CHEAPER_THAN_STEP = "cheaper_than_step"
    RESIDUAL = "residual"
    RESIDUAL_FORECAST = "residual_forecast"
    MISSING_PAIR = "missing_pair"
    LOST_PAIRS = "lost_pairs"
    REGULARIZATION_DRIFT = "regularization_drift"
    NOT_CONVERGED = "not_converged"
    MANY_NEW_NODES = "many_new_nodes"
    LARGE_BATCH = "large_batch"
    NEW_SETTINGS = "new_settings"
    FIRST_SOLVE = "first_solve"

    @property
    def rank(self) -> int:
        return _RANKS[self]

    @property
    def is_probe(self) -> bool:
        return Reason.STEP.rank < self.rank < Reason.SMALL_GRAPH.rank

    @property
    def solved(self) -> bool:
        """Whether the pairs come from work on the whole graph."""
        return self.rank >= Reason.SMALL_GRAPH.rank


_RANKS = {reason: rank for rank, reason in enumerate(Reason)}
