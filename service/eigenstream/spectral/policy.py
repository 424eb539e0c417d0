"""The choices between a step and a solve, with their reasons. Probes are in `guard/schedule.py`.

The functions here only decide. They count and compare, and never look at a clock. Every
constant is tuned: it trades the cost of a step against that of a solve, and no promise rests on it.
"""

from eigenstream.graph.change import Change
from eigenstream.graph.readable import ReadableGraph
from eigenstream.spectral.guard import schedule
from eigenstream.spectral.linalg.parallel import STEP_BLOCK
from eigenstream.spectral.pairs import Pairs, Underway, tracked_width
from eigenstream.spectral.reason import Reason
from eigenstream.spectral.task import Task

# Up to this many nodes, a dense solve is about as quick as a step.
ALWAYS_DENSE = 160
# A change to more than this share of the edges needs refinement anyway, so its step is skipped.
STEP_SHARE = 0.1
# A step holds so many times a stored row for each touched node. It is skipped if that would be more
# than all the vectors, unless the nodes are few; and past a number that takes over a gigabyte.
STEP_ROW_SIZE, FEW_STEP_NODES, MAX_STEP_NODES = 16, 1 << 14, 1 << 18
# Past this share, the old pairs are little better than a random start.
FRESH_SHARE = 0.5
# G-REST3 adds a direction for each new node. With more, its step takes longer than refinement.
GREST3_STEP_NODES = 1024
# A step on this share of the nodes costs a good part of a sweep. A sweep takes its place if it is
# less work, or if the residual would end this far above the tolerance anyway, going by the last
# such step. So that this forecast stays fresh, one version in so many always takes the step.
LARGE_SHARE = 0.02
CERTAIN = 1.05
STEP_EVERY = 16
# Up to this many touched nodes, a batch takes a light step.
LIGHT_STEP_NODES = 384
# Vectors with close eigenvalues mix while the projection is put off. It is made up for when
# that accounts for this share of the tolerance.
COUPLING_SHARE = 0.03
# If a full step leaves more than this share of the tolerance, light steps would keep failing.
ROOM_FOR_LIGHT_STEPS = 0.95
# An automatic τ moves with each solve, and forces one when it is off by this factor.
TAU_DRIFT = 1.2
# A fixed τ moves against weights that decay. It is set again when it is off by this share of the
# tolerance, or of the default one if there is none.
FIXED_TAU_DRIFT = 0.1
DEFAULT_TOLERANCE = 0.05
# From this many tracked pairs times nodes and edges, a refinement takes a good part of a second.
BACKGROUND_SIZE = 5e7
# A refinement in the background starts at this share of the tolerance.
EARLY_START = 0.8
# A job is adopted when this share of the weight, times the tolerance, has changed since its start.
# Two probes' and a refinement's add up to the adjacency's longest wait for a probe.
PROBE_LAG = 0.1
REFINEMENT_LAG = 0.3


def before_any_step(task: Task, old: Pairs) -> Reason | None:
    """Why no strategy would take a step."""
    if task.reconfigured:
        return Reason.NEW_SETTINGS if old.basis.width else Reason.FIRST_SOLVE
    if task.edit.all_changed:
        return Reason.LARGE_BATCH
    if old.tau != task.operator.tau and _fixed_tau_has_drifted(task, old.tau):
        return Reason.REGULARIZATION_DRIFT
    if not task.edit.size and old.converged:
        return Reason.UNCHANGED
    return None if old.basis.width else Reason.FIRST_SOLVE


def before_paper_step(task: Task, old: Pairs) -> Reason | None:
    """Why plain G-REST cannot take a step."""
    if min(task.edit.nodes_before, task.graph.row_count) <= task.settings.k:
        return Reason.SMALL_GRAPH
    if old.basis.width != min(task.settings.k, task.graph.most_pairs):
        return Reason.SMALL_GRAPH
    if not task.edit.edges_before:
        return Reason.FIRST_SOLVE
    return _if_nothing_changed(task.change, old)


def before_certified_step(task: Task, old: Pairs, tolerance: float) -> Reason | None:
    """Why a step within a tolerance would be wasted."""
    if suits_dense_solve(task.graph, task.settings.k) or old.basis.width >= task.edit.nodes_before:
        return Reason.SMALL_GRAPH
    if old.basis.width != min(tracked_width(task.settings.k), task.graph.most_pairs):
        return Reason.SMALL_GRAPH  # One side of a directed graph is small, and has changed.
    if _changes_more_than(STEP_SHARE, task):
        return Reason.LARGE_BATCH
    change = task.change
    if len(change.nodes) > max(
        FEW_STEP_NODES, min(task.graph.row_count // STEP_ROW_SIZE, MAX_STEP_NODES)
    ):
        return Reason.LARGE_BATCH
    if task.settings.method == "grest-3" and change.born.sum() > GREST3_STEP_NODES:
        return Reason.MANY_NEW_NODES
    if is_large(change, task.graph) and old.residual_gain and task.version % STEP_EVERY:
        if expected_residual(old, change) > CERTAIN * tolerance:
            return Reason.RESIDUAL_FORECAST
        # A step also uses up its share of the room that the next refinement has to win back.
        used_up = expected_gain(old, change) / tolerance**2
        if sweep_work(task, old) * (1 - used_up) < step_work(task, old):
            return Reason.CHEAPER_THAN_STEP
    return _if_nothing_changed(change, old)


def light_step_suits(task: Task, old: Pairs) -> bool:
    """Whether a light step is worth trying. One that passes the tolerance is thrown away."""
    return (
        task.operator.takes_light_steps
        and len(task.change.nodes) <= LIGHT_STEP_NODES
        and old.converged
        and not tau_has_drifted(old.tau, task.operator.tau)
    )


def projection_is_due(old: Pairs, tolerance: float) -> bool:
    deferred = old.basis.deferred
    return deferred is not None and deferred.coupling > COUPLING_SHARE * tolerance


def after_certified_step(task: Task, stepped: Pairs, tolerance: float) -> Reason | None:
    """Why a step was not enough."""
    if tau_has_drifted(stepped.tau, task.operator.tau):
        return Reason.REGULARIZATION_DRIFT
    if not stepped.converged:
        return Reason.NOT_CONVERGED
    limit = tolerance * (ROOM_FOR_LIGHT_STEPS if light_step_suits(task, stepped) else 1)
    return Reason.RESIDUAL if stepped.served.residual > limit else None


def suits_background(task: Task, pairs: Pairs) -> bool:
    """Whether work on the whole graph should run beside the steps: it is long, and they are not."""
    size = pairs.basis.width * (task.graph.slot_count + task.graph.edge_count)
    return (
        size >= BACKGROUND_SIZE
        and pairs.guard.steps >= schedule.MANY_STEPS
        and light_step_suits(task, pairs)
    )


def refinement_should_start(task: Task, pairs: Pairs, tolerance: float) -> bool:
    if pairs.served.residual <= EARLY_START * tolerance:
        return False
    return not pairs.is_being_refined and suits_background(task, pairs)


def job_is_due(task: Task, underway: Underway, tolerance: float) -> bool:
    share = REFINEMENT_LAG if underway.is_refinement else PROBE_LAG
    return underway.changed >= share * tolerance * task.graph.totals.volume


def starts_afresh(task: Task, reason: Reason) -> bool:
    """Whether the old pairs are a poor start for a solve."""
    return reason is Reason.FIRST_SOLVE or _changes_more_than(FRESH_SHARE, task)


def next_batch_will_refine(old: Pairs, change: Change, tolerance: float) -> bool:
    """Whether another batch like this one would pass the tolerance even from exact pairs."""
    return expected_gain(old, change) > tolerance**2


def expected_residual(old: Pairs, change: Change) -> float:
    """What a step would leave."""
    return float(max(old.served.residual**2 + expected_gain(old, change), 0) ** 0.5)


def sweep_work(task: Task, old: Pairs) -> float:
    """Of one of the lowest degree, in the time of a sparse product's multiply-adds."""
    graph, width = task.graph, old.basis.width
    return width * (5 * graph.edge_count + graph.slot_count * (60 + width))


def step_work(task: Task, old: Pairs) -> float:
    """In the same unit: the touched rows' dense products, their edges, and the eigenproblem."""
    change, width, settings = task.change, old.basis.width, task.settings
    most = {"grest-2": 0, "grest-3": GREST3_STEP_NODES}.get(settings.method, settings.rsvd_rank)
    directions = 2 * width + min(int(change.born.sum()), most)
    entries = int(task.graph.rows(change.nodes).counts.sum())
    return width * (15 * width * len(change.nodes) + 6 * entries) + 14 * directions**3


def expected_gain(old: Pairs, change: Change) -> float:
    """What a large change should add to the squared residual, going by the last one."""
    return old.residual_gain * max(len(change.weights), 1)


def suits_dense_solve(graph: ReadableGraph, k: int) -> bool:
    return graph.row_count <= max(ALWAYS_DENSE, 3 * tracked_width(k) // 2)


def is_large(change: Change, graph: ReadableGraph) -> bool:
    return len(change.nodes) > max(STEP_BLOCK, LARGE_SHARE * graph.row_count)


def tau_has_drifted(tau: float, wanted: float) -> bool:
    return not tau / TAU_DRIFT <= wanted <= tau * TAU_DRIFT


def _fixed_tau_has_drifted(task: Task, tau: float) -> bool:
    settings, wanted = task.settings, task.operator.tau
    allowed = FIXED_TAU_DRIFT * (settings.tolerance or DEFAULT_TOLERANCE)
    return settings.regularization != "auto" and abs(tau - wanted) > allowed * wanted


def _changes_more_than(share: float, task: Task) -> bool:
    return task.edit.size > share * min(task.edit.edges_before, task.graph.edge_count)


def _if_nothing_changed(change: Change, old: Pairs) -> Reason | None:
    if len(change.nodes):
        return None
    return Reason.UNCHANGED if old.converged else Reason.NOT_CONVERGED
