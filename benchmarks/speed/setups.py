"""Set-ups that cost more than one undirected adjacency does."""

import time
from collections.abc import Sequence
from statistics import fmean

import numpy as np
import orjson
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import eigsh, svds

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.connection import Reply
from benchmarks.speed.figures import Target, add_targets, latencies, seconds
from benchmarks.speed.service import Service, running_service
from benchmarks.workloads.catalog import load
from benchmarks.workloads.generators import payments, power_law
from eigenstream.arrays import Ints
from eigenstream.spectral.settings import GraphSettings

WEEK = 7 * 86_400
PAYMENTS_FILE = "payments-generated.csv.gz"
# Accounts, payments in two weeks, and how many of those are loaded at the start.
PAYMENTS, QUICK_PAYMENTS = (15_000, 120_000, 70_000), (600, 6_000, 4_000)
# By the payments in a batch: how many times faster than two svds an update should be.
PAYMENT_SPEED_UPS = {10: 160, 100: 55, 1_000: 12}
NORMALIZED_SPEED_UP = 20
PATHS, QUICK_PATHS = 25_000, 250
# More chords than tracked pairs, so that the later ones lead to no new pair.
CHORDS, QUICK_CHORDS = 100, 5
MOST_CHORD_SLOWDOWN = 10
MAX_BATCHES, QUICK_BATCHES = 200, 5


def run(options: Options, report: Report) -> None:
    rows: list[Row] = []
    targets = []
    with running_service(options.results) as service:
        for size, speed_up in PAYMENT_SPEED_UPS.items():
            updates, peer = _payments(service, options, size)
            work = f"payments in batches of {size:,}"
            rows.append(_row(work, updates, peer))
            targets.append(Target(f"{work}: × faster", peer / fmean(seconds(updates)), speed_up))
        updates, peer = _normalized(service, options)
        work = "the normalized Laplacian alone"
        rows.append(_row(work, updates, peer))
        gain = peer / fmean(seconds(updates))
        targets.append(Target(f"{work}: × faster", gain, NORMALIZED_SPEED_UP))
        updates, peer = _chords(service, options)
        work = "chords into separate paths"
        rows.append(_row(work, updates, peer))
        cost = fmean(seconds(updates)) / peer
        targets.append(Target(f"{work}: × as long", cost, at_most=MOST_CHORD_SLOWDOWN))
    report.add(
        "Other set-ups",
        "Generated payments go to a directed graph with a window of a week, alerts and both "
        "operators, against an svds for each operator. The normalized Laplacian is set against "
        "eigsh. A chord is one edge within a path of four nodes, against the same edge in a "
        "connected graph of as many nodes.",
        rows,
    )
    add_targets(options, report, "set-ups", targets)


def _row(work: str, updates: Sequence[Reply], peer: float) -> Row:
    return {"work": work, "peer ms": 1000 * peer} | latencies(updates)


def _updates(service: Service, settings: GraphSettings, bodies: Sequence[bytes]) -> list[Reply]:
    """The replies to all bodies but the first, which loads the graph."""
    with service.graph("set-up", settings) as graph:
        graph.update(bodies[0])
        service.settle()
        return list(map(graph.update, progress(bodies[1:], "set-up")))


def _payments(service: Service, options: Options, size: int) -> tuple[list[Reply], float]:
    accounts, count, loaded = QUICK_PAYMENTS if options.quick else PAYMENTS
    end = min(count, loaded + size * (QUICK_BATCHES if options.quick else MAX_BATCHES))
    paid = _paid(options, accounts, count)[:end]
    settings = options.settings.changed(
        directed=True, window=WEEK, alerts=True, operators=["adjacency", "normalized_laplacian"]
    )
    bodies = list(map(_payments_body, np.split(paid, range(loaded, end, size))))
    updates = _updates(service, settings, bodies)

    recent = paid[paid[:, 2] > paid[-1, 2] - WEEK]
    ends = tuple(np.unique(column, return_inverse=True)[1] for column in recent.T[:2])
    adjacency = coo_array((np.ones(len(recent)), ends)).tocsr()
    matrices = adjacency, _regularized(adjacency)
    started = time.perf_counter()
    for matrix in matrices:
        svds(matrix, settings.k, random_state=0)
    return updates, time.perf_counter() - started


def _paid(options: Options, accounts: int, count: int) -> Ints:
    """Rows of payer, payee and time: those of the data folder if it has them, or else new ones."""
    if options.quick or options.data is None or not (options.data / PAYMENTS_FILE).is_file():
        return payments(accounts, count, 2 * WEEK)
    table = np.loadtxt(options.data / PAYMENTS_FILE, str, delimiter=",", skiprows=1)
    ends = np.unique(table[:, :2], return_inverse=True)[1].reshape(-1, 2)
    return np.column_stack([ends, table[:, 2].astype(int)])


def _payments_body(paid: Ints) -> bytes:
    edges = [dict(zip(("source", "target", "time"), row, strict=True)) for row in paid.tolist()]
    return orjson.dumps({"increment_edges": edges})


def _normalized(service: Service, options: Options) -> tuple[list[Reply], float]:
    schedule = load("quick-by-time" if options.quick else "mathoverflow", options.data)
    settings = options.settings.changed(operators=["normalized_laplacian"])
    updates = _updates(service, settings, list(map(schedule.body, range(schedule.steps + 1))))
    timings = []
    for step in options.sample(schedule, 2):
        matrix = _regularized(schedule.matrix(step))
        started = time.perf_counter()
        eigsh(matrix, settings.k, which="LA")
        timings.append(time.perf_counter() - started)
    return updates, fmean(timings)


def _regularized(adjacency: csr_array) -> csr_array:
    """Divided on each side by the roots of the degrees plus the mean degree."""
    mean = 2 * adjacency.sum() / sum(adjacency.shape)
    left, right = (diags_array((adjacency.sum(axis=axis) + mean) ** -0.5) for axis in (1, 0))
    return csr_array(left @ adjacency @ right)


def _chords(service: Service, options: Options) -> tuple[list[Reply], float]:
    paths, chords = (QUICK_PATHS, QUICK_CHORDS) if options.quick else (PATHS, CHORDS)
    starts = range(0, 4 * paths, 4)
    apart = [(start + step, start + step + 1) for start in starts for step in range(3)]
    connected = power_law(4 * paths, 20 * paths).tolist()
    bodies = [orjson.dumps({"add_edges": [(start, start + 2)]}) for start in starts[:chords]]
    updates, usual = (
        _updates(service, options.settings, [orjson.dumps({"add_edges": edges}), *bodies])
        for edges in (apart, connected)
    )
    return updates, fmean(seconds(usual))
