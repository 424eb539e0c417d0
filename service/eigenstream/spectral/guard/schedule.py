"""When the guard scouts, and when it probes. It counts and compares, and looks at no clock."""

from eigenstream.spectral.guard.record import Guard, Levels
from eigenstream.spectral.operators import Operator
from eigenstream.spectral.reason import Reason

# Tuned: over this many steps a probe's cost is well spread, so it is due at a smaller share of
# change. That is this times the tolerance: 0.2% of the weight by default.
MANY_STEPS = 128
PROBE_SHARE_AFTER_MANY_STEPS = 0.04
# Tuned: the scout goes out at the latest when this many touched nodes are waiting for it.
SCOUT_MAX_PENDING = 256
# Tuned: up to this many nodes, probing the whole graph costs little more than scouting a region.
ALWAYS_PROBED = 2000


def probe_is_scheduled(operator: Operator, guard: Guard, tolerance: float) -> bool:
    share = operator.guard_rules.probe_share
    if guard.steps >= MANY_STEPS:
        share = min(share, PROBE_SHARE_AFTER_MANY_STEPS)
    return guard.changed >= share * tolerance * operator.graph.totals.volume


def probe_without_scout(operator: Operator, guard: Guard, levels: Levels) -> Reason | None:
    """Why the whole graph must be searched for a missing pair, whatever a scout might say."""
    graph = operator.graph
    if operator.strongest_star(guard.untracked, guard.most_growth) > levels.hidden:
        return Reason.PROBE_GROWTH
    if graph.row_count <= ALWAYS_PROBED and scout_is_due(operator, guard, levels):
        return Reason.PROBE_SMALL_GRAPH
    return None


def scout_is_due(operator: Operator, guard: Guard, levels: Levels) -> bool:
    if len(guard.pending) > SCOUT_MAX_PENDING:
        return True
    reach = guard.untracked + operator.largest_lift(guard.pending_norm)
    return reach > levels.hidden and not levels.unbeatable(operator)


def probe_after_scout(strength: float, guard: Guard, levels: Levels) -> Reason | None:
    """A region's eigenvalue is weaker than the whole graph's, so half the way is suspect."""
    return Reason.PROBE_SCOUT if strength > (guard.untracked + levels.hidden) / 2 else None
