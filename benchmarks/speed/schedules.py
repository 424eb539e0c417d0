"""Whole schedules through HTTP, beside every peer."""

from collections import defaultdict
from dataclasses import dataclass, field
from statistics import fmean

from benchmarks import metrics, plots
from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.speed import incsvd, peers
from benchmarks.speed.connection import Reply
from benchmarks.speed.figures import Target, add_targets, latencies, seconds
from benchmarks.speed.service import Service, running_service
from benchmarks.truth import Pairs, true_pairs
from benchmarks.workloads.catalog import BY_DEGREE, BY_TIME, QUICK
from benchmarks.workloads.schedule import Schedule

# How many times faster than a cold default eigsh each schedule should run.
SPEED_UPS = {
    "crocodile": 4,
    "cm-collab": 15,
    "epinions": 50,
    "mathoverflow": 18,
    "tech": 18,
    "askubuntu": 40,
    "stream": 300,
}
OVER_WARM_PEER = 3
FIRST_SOLVE = 1.5

SAMPLES = 2
# A warm solver may have nothing to do for a step or two, so it is timed over several in a row.
WARM_STEPS = 4
INCSVD_NOTE = (
    f" IncSVD takes the same steps if they touch at most {incsvd.MAX_TOUCHED:,} nodes. It holds no "
    "tolerance, so it is not counted among the warm solvers."
)
OURS, COLD = "Eigenstream", "eigsh, cold"


@dataclass(slots=True)
class Result:
    """One solver on one schedule."""

    seconds: list[float] = field(default_factory=list)
    residual: float = 0.0
    eigenvalue_error: float = 0.0


@dataclass(frozen=True, slots=True)
class Comparison:
    load: Reply
    cold_load_seconds: float
    updates: list[Reply]
    results: dict[str, Result]

    @property
    def means(self) -> dict[str, float]:
        return {name: fmean(result.seconds) for name, result in self.results.items()}


def run(options: Options, report: Report) -> None:
    schedules = options.schedules(
        [*BY_DEGREE, *BY_TIME, "stream", "twitch-size"], [*QUICK, "quick-stream"]
    )
    with running_service(options.results) as service:
        found = {
            name: _compare(name, schedule, service, options) for name, schedule in schedules.items()
        }
    report.add(
        "Time for a step",
        f"k = {options.settings.k}, tolerance {options.settings.tolerance}. Eigenstream is timed "
        "on every step, through HTTP and durable Redis, refinement included. The peers get their "
        "matrix ready-made, on the same cores: eigsh at evenly spaced steps, and the warm solvers "
        f"on the {WARM_STEPS} steps up to each of those, starting from exact pairs, in single "
        "precision. Errors are the worst at the evenly spaced steps."
        + ("" if len(peers.warm_solvers()) > 1 else " PRIMME is not installed.")
        + (INCSVD_NOTE if incsvd.is_installed() else " IncSVD is not installed."),
        [row for name, one in found.items() for row in _solver_rows(name, one)],
    )
    report.add(
        "Latency",
        "The first solve is the whole request that loads the starting graph, beside a cold "
        "default eigsh of that graph.",
        [
            {"graph": name, "first solve s": one.load.seconds, "eigsh s": one.cold_load_seconds}
            | latencies(one.updates)
            for name, one in found.items()
        ],
    )
    targets = [target for name, one in found.items() for target in _targets(name, one)]
    add_targets(options, report, "schedules", targets)
    means = {name: one.means for name, one in found.items()}
    report.plot("steps", plots.bars(means, y_label="seconds a step"))


def _compare(name: str, schedule: Schedule, service: Service, options: Options) -> Comparison:
    sampled = options.sample(schedule, SAMPLES)
    bodies = [schedule.body(step) for step in range(schedule.steps + 1)]
    replies, served = [], {}
    with service.graph(name, options.settings) as graph:
        for step, body in enumerate(progress(bodies, f"{name}: Eigenstream")):
            replies.append(graph.update(body))
            if step in sampled:
                served[step] = graph.pairs(int(schedule.node_counts[step]))
    service.settle()

    results: dict[str, Result] = defaultdict(Result, {OURS: Result(seconds(replies[1:]))})
    for step in progress(sampled, f"{name}: peers"):
        answers = {OURS: served.pop(step)}
        for peer, (pairs, took) in _run_peers(schedule, step, options).items():
            answers[peer] = pairs
            results[peer].seconds.append(took)
        matrix = schedule.matrix(step)
        for solver, pairs in answers.items():
            result = results[solver]
            error = metrics.eigenvalue_error(pairs.values, answers[COLD].values)
            result.eigenvalue_error = max(result.eigenvalue_error, error)
            result.residual = max(result.residual, metrics.residual(matrix, pairs))
    _, cold_load_seconds = peers.timed_eigsh(schedule.matrix(0), options.settings.k)
    return Comparison(replies[0], cold_load_seconds, replies[1:], results)


def _run_peers(schedule: Schedule, step: int, options: Options) -> dict[str, tuple[Pairs, float]]:
    """Each peer's answer at a step, and its seconds for a step."""
    k, tolerance = options.settings.k, options.settings.tolerance
    assert tolerance is not None
    start, *matrices = (schedule.matrix(at) for at in range(max(0, step - WARM_STEPS), step + 1))
    exact = true_pairs(start, k + peers.SPARE_PAIRS, options.cache)
    whole = [start, *matrices]
    rival = {incsvd.NAME: incsvd.follow(whole, k)} if incsvd.can_follow(whole) else {}
    return (
        {
            COLD: peers.timed_eigsh(matrices[-1], k),
            "eigsh, cold, at the tolerance": peers.timed_eigsh(matrices[-1], k, tolerance),
        }
        | {
            peer: peers.follow(solver, exact, matrices, k, tolerance)
            for peer, solver in peers.warm_solvers().items()
        }
        | rival
    )


def _solver_rows(name: str, comparison: Comparison) -> list[Row]:
    means = comparison.means
    return [
        {
            "graph": name,
            "solver": solver,
            "timings": len(result.seconds),
            "mean ms": 1000 * means[solver],
            "× Eigenstream's time": means[solver] / means[OURS],
            "true residual": result.residual,
            "eigenvalue error": Percent(result.eigenvalue_error),
        }
        for solver, result in comparison.results.items()
    ]


def _targets(name: str, comparison: Comparison) -> list[Target]:
    means = comparison.means
    warm = min(means[peer] for peer in peers.warm_solvers())
    return [
        Target(f"{name}: × faster than cold eigsh", means[COLD] / means[OURS], SPEED_UPS.get(name)),
        Target(
            f"{name}: × faster than the fastest warm peer",
            warm / means[OURS],
            OVER_WARM_PEER,
        ),
        Target(
            f"{name}: first solve, × faster than cold eigsh",
            comparison.cold_load_seconds / comparison.load.seconds,
            FIRST_SOLVE,
        ),
    ]
