"""Subgraph centrality from k pairs, against exp(βA)·1 from the whole matrix."""

import numpy as np
from scipy.sparse import eye_array
from scipy.sparse.linalg import expm_multiply

from benchmarks import metrics
from benchmarks.options import Options
from benchmarks.report import Percent, Report, Row, progress
from benchmarks.workloads.catalog import BY_DEGREE, BY_TIME
from eigenstream.analysis.centrality import central_nodes
from eigenstream.spectral.tracked_graph import TrackedGraph

# β·λ₁. The smaller it is, the more the pairs that are not tracked count.
EXPONENTS = (0.5, 2, 10)
TOP_LISTS = (100, 1000)


def run(options: Options, report: Report) -> None:
    rows = []
    for name, schedule in options.schedules([*BY_DEGREE, *BY_TIME], ["quick-by-time"]).items():
        tracked = TrackedGraph(options.settings)
        for step in progress(range(schedule.steps + 1), name):
            tracked.apply(schedule.batch(step))
        matrix = schedule.matrix(schedule.steps)
        nodes, largest = matrix.shape[0], float(tracked.spectrum("adjacency").values.max())
        row: Row = {"graph": name, "λ₁": largest}
        for label, beta in [*((f"{one}/λ₁", one / largest) for one in EXPONENTS), ("1", 1.0)]:
            # Shifted, so that nothing overflows. The order stays.
            truth = expm_multiply(beta * (matrix - largest * eye_array(nodes)), np.ones(nodes))
            for top in TOP_LISTS:
                found = central_nodes(tracked.view(), top=top, beta=beta)
                listed = np.array([int(one.node) for one in found])
                row[f"β = {label}: top {top}"] = Percent(metrics.share_right(listed, truth))
        rows.append(row)
    report.add(
        "Subgraph centrality against the true exponential",
        "After a schedule's last step, the share of the top nodes that are in the list by SciPy's "
        "expm_multiply, ties allowed for.",
        rows,
    )
