"""The served triples and HITS, against svds and NetworkX."""

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import svds

from benchmarks.directed.streams import arriving, directed_edges, matrix_at
from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.workloads.schedule import Schedule
from eigenstream import Tracker
from eigenstream.graph.side import SIDES

GRAPHS = ("mathoverflow", "email", "wikipedia")
STEPS = 50
SMALL_BATCH = 10
TOP = 100
LEAST_SHARE_RIGHT = 0.98
# Scores this close to the last of the true top are tied with it.
TIE = 1e-9


def run(options: Options, report: Report) -> None:
    rows = []
    for name in ("generated",) if options.quick else GRAPHS:
        edges = directed_edges(name, options)
        start, steps = len(edges) // 2, 6 if options.quick else STEPS
        equal = start + np.arange(steps + 1) * (len(edges) - start) // steps
        small = np.arange(len(edges) - 400 if options.quick else start, len(edges) + 1, SMALL_BATCH)
        for arrived in equal, small:
            rows.append({"graph": name} | _follow(name, arriving(edges, arrived), options))
    report.add(
        "Singular triples by time",
        f"k = {options.settings.k}, tolerance {options.settings.tolerance}. The older half of the "
        f"edges is loaded, and the rest comes in equal steps, or {SMALL_BATCH} at a time. Each "
        "figure is the worst of the evenly spaced steps that were checked. Hubs and authorities "
        f"are the share of the top {TOP} that is in the top {TOP} of NetworkX's HITS.",
        rows,
    )


def _follow(name: str, schedule: Schedule, options: Options) -> Row:
    tracker = Tracker(k=options.settings.k, directed=True)
    checked, found, refined = set(options.sample(schedule)), [], 0
    for step in progress(range(schedule.steps + 1), name):
        edges = schedule.edges[schedule.arrived[step - 1] if step else 0 : schedule.arrived[step]]
        refined += tracker.update(add_edges=edges).refined and step > 0
        if step in checked:
            found.append(_errors(tracker, matrix_at(schedule, step)))
    residual, of_reported, values, *wrong = np.max(found, axis=0).tolist()
    tolerance = tracker.settings["tolerance"]
    return {
        "steps": schedule.steps,
        "refined": refined,
        "true residual": residual,
        "over the reported": of_reported,
        "error of σ": values,
        "hubs": Percent(1 - wrong[0]),
        "authorities": Percent(1 - wrong[1]),
        "contract": max(residual, values) <= tolerance and of_reported <= 1,
        "HITS": None if options.quick else 1 - max(wrong) >= LEAST_SHARE_RIGHT,
    }


def _errors(tracker: Tracker, matrix: csr_array) -> list[float]:
    served = [tracker.embedding(side=side) for side in SIDES]
    values = served[0].eigenvalues
    left, right = np.zeros((2, matrix.shape[0], len(values)))
    for whole, read in zip((left, right), served, strict=True):
        whole[np.array(read.nodes, np.int64)] = read.vectors
    squares = np.square([matrix @ right - left * values, matrix.T @ left - right * values])
    scales = np.maximum(values, 0.01 * values[0])
    residual = (np.sqrt(squares.sum(axis=(0, 1)) / 2) / scales).max()
    truth = np.sort(svds(matrix, len(values), random_state=0)[1])[::-1]
    errors = [residual, residual / served[0].residual, (abs(values - truth) / scales).max()]

    graph = nx.from_scipy_sparse_array(matrix, create_using=nx.DiGraph)
    for side, scores in zip(SIDES, nx.hits(graph), strict=True):
        last = sorted(scores.values())[-TOP] * (1 - TIE)
        top = tracker.central_nodes(TOP, measure="eigenvector", side=side).nodes
        errors.append(sum(scores[int(node)] < last for node in top) / TOP)
    return errors
