"""Counts and eigenvalues, beside a matrix that is built anew from all rows so far."""

from itertools import pairwise, product

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, triu
from scipy.sparse.linalg import eigsh

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.windows.streams import Stream, streams
from eigenstream import Tracker
from eigenstream.arrays import Floats

# The half-life is this share of the stream's window, so that contributions last twice as long.
HALF_LIFE_SHARE = 0.1
# Up to this many nodes, the truth comes from a dense solve.
DENSE = 1500


def run(options: Options, report: Report) -> None:
    steps, checks = (12, 2) if options.quick else (1000, options.samples or 20)
    cases = product(streams(options).items(), ("window", "half_life"), ("add", "increment"))
    rows = [
        {"stream": name, "setting": setting, "batches": f"{kind}_edges"}
        | _follow(options, stream, setting, kind, steps, checks)
        for (name, stream), setting, kind in cases
    ]
    report.add(
        "Windows and half-lives: agreement",
        f"Each stream in {steps:,} batches, every edge at its own time, k = {options.settings.k}. "
        f"At {checks} of them the matrix is built anew and solved by SciPy. Targets: equal counts "
        f"of nodes and edges, and every |λ| within the tolerance, {options.settings.tolerance}.",
        rows,
    )


def _follow(
    options: Options, stream: Stream, setting: str, kind: str, steps: int, checks: int
) -> Row:
    half_life = HALF_LIFE_SHARE * stream.window if setting == "half_life" else None
    window = None if half_life else stream.window
    tracker = Tracker(k=options.settings.k, window=window, half_life=half_life)
    bounds = np.linspace(0, len(stream.times), steps + 1).astype(int).tolist()
    wrong_counts, worst, largest = 0, 0.0, 0
    for step, (start, end) in enumerate(progress(list(pairwise(bounds)), f"{setting}, {kind}"), 1):
        edges = stream.objects(slice(start, end))
        tracker.update(add_edges=edges) if kind == "add" else tracker.update(increment_edges=edges)
        if step % (steps // checks) == 0:
            matrix = _matrix(stream, end, half_life, summed=kind == "increment")
            counts = matrix.shape[0], triu(matrix).nnz
            wrong_counts += (tracker.node_count, tracker.edge_count) != counts
            served = abs(tracker.embedding([]).eigenvalues)
            true = _magnitudes(matrix, len(served))
            errors = abs(served - true) / np.maximum(true, 0.01 * true[0])
            worst, largest = max(worst, float(errors.max())), max(largest, counts[1])
    return {
        "most edges": largest,
        "counts": not wrong_counts,
        "worst error": worst,
        "eigenvalues": worst <= (options.settings.tolerance or 0),
    }


def _matrix(stream: Stream, end: int, half_life: float | None, *, summed: bool) -> csr_array:
    """The graph after the rows before `end`, on the nodes that have an edge."""
    ages = stream.times[end - 1] - stream.times[:end]
    counts = ages < (20 * half_life if half_life else stream.window)
    edges, ages = np.sort(stream.edges[:end][counts], axis=1), ages[counts]
    if not summed:
        latest = len(edges) - 1 - np.unique(edges[::-1], axis=0, return_index=True)[1]
        edges, ages = edges[latest], ages[latest]
    nodes, ends = np.unique(edges, return_inverse=True)
    weights = 0.5 ** (ages / half_life) if half_life else np.ones(len(ages))
    upper = coo_array((weights, tuple(ends.reshape(-1, 2).T)), shape=(len(nodes),) * 2).tocsr()
    return csr_array(upper + upper.T - diags_array(upper.diagonal()))


def _magnitudes(matrix: csr_array, count: int) -> Floats:
    if matrix.shape[0] <= DENSE:
        values = np.linalg.eigvalsh(matrix.toarray())
    else:
        values = eigsh(matrix, count, return_eigenvectors=False, tol=1e-8)
    return -np.sort(-abs(values))[:count]
