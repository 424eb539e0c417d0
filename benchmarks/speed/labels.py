"""What one node's label, or its predicted attribute, costs after a small update."""

from statistics import fmean, median

import numpy as np
import orjson

from benchmarks.options import Options
from benchmarks.report import Report, Row, progress
from benchmarks.speed.figures import Target, add_targets
from benchmarks.speed.service import running_service
from benchmarks.workloads.catalog import power_law_stream

NODES = 1_000_000
QUICK_NODES = 3_000
ROUNDS = 200
QUICK_ROUNDS = 10
CLUSTERS = 16
# One node in so many has the attribute, which has as many values.
VALUES = 10


def run(options: Options, report: Report) -> None:
    rows = [
        measure(options, nodes)
        for nodes in options.nodes or [QUICK_NODES if options.quick else NODES]
    ]
    report.add(
        "One label after an update",
        "A power-law graph with five edges a node that tracks the normalized Laplacian. Each "
        "update of 10 edges is followed by a read of a random node's label, and in as many "
        f"further rounds by one of its prediction among {VALUES} values.",
        rows,
    )
    ratio = rows[-1]["median label ms"] / rows[-1]["median update ms"]
    targets = [
        Target("one label ÷ its update", ratio, at_most=2),
        Target("one prediction ÷ its update", rows[-1]["prediction ÷ update"], at_most=3),
    ]
    add_targets(options, report, "labels", targets)


def measure(options: Options, nodes: int) -> Row:
    rounds = QUICK_ROUNDS if options.quick else ROUNDS
    schedule = power_law_stream(nodes, 2 * rounds)
    settings = options.settings.changed(operators=["normalized_laplacian"])
    asked = np.random.default_rng(0).integers(nodes, size=rounds)
    route = f"clusters?n_clusters={CLUSTERS}&node="
    with running_service(options.results) as service, service.graph("labels", settings) as graph:
        graph.update(schedule.body(0))
        service.settle()
        fit = graph.read(f"{route}0").seconds
        free_fit = graph.read("clusters?node=0").seconds
        updates, reads = [], []
        for step in progress(range(rounds), "Labels after updates"):
            updates.append(1000 * graph.update(schedule.body(step + 1)).seconds)
            reads.append(1000 * graph.read(f"{route}{asked[step]}").seconds)
        known = {str(node): {"kind": node // VALUES % VALUES} for node in range(0, nodes, VALUES)}
        graph.update(orjson.dumps({"set_attributes": known}))
        route, ratios = "predictions?attribute=kind&node=", []
        prediction_fit = graph.read(f"{route}1").seconds
        for step in progress(range(rounds), "Predictions after updates"):
            update = graph.update(schedule.body(rounds + step + 1)).seconds
            ratios.append(graph.read(f"{route}{asked[step]}").seconds / update)
    return {
        "nodes": nodes,
        "updates": rounds,
        f"fit of {CLUSTERS} clusters, s": fit,
        "fit with no count, s": free_fit,
        "median update ms": median(updates),
        "median label ms": median(reads),
        "mean label ms": fmean(reads),
        "worst label ms": max(reads),
        "fit of predictions, s": prediction_fit,
        "prediction ÷ update": median(ratios),
    }
