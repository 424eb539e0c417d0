"""Rings and blocks that form within a stream. `--samples` is the number of trials of each."""

import copy

import numpy as np

from benchmarks.groups.streams import plant, streams, tracker_of
from benchmarks.options import Options
from benchmarks.report import Report, Row, progress

FORMING_BATCHES = 50
GRACE_BATCHES = 10
MIN_OVERLAP = 0.8
MIN_REPORTED = 0.9


def run(options: Options, report: Report) -> None:
    trials, rows = options.samples or (1 if options.quick else 10), []
    for name, first, later in streams(options, FORMING_BATCHES + GRACE_BATCHES):
        start, nodes = tracker_of(options, first), np.unique(first)
        weakest = float(np.abs(start.embedding([int(nodes[0])]).eigenvalues).min())
        for shape in "ring", "block":
            overlaps, delays, repeats = [], [], 0
            for trial in progress(range(trials), f"{name}, {shape}"):
                random = np.random.default_rng(trial)
                members, edges = plant(nodes, weakest, random, two_sided=shape == "block")
                tracker = copy.deepcopy(start)
                tracker.configure(alerts=True)
                tracker.events()
                parts = np.array_split(edges, FORMING_BATCHES) + [edges[:0]] * GRACE_BATCHES
                for batch, part in zip(later, parts, strict=True):
                    tracker.update(add_edges=np.concatenate([batch, part]))
                scored = [
                    (len(members & set(event.nodes)) / len(members | set(event.nodes)), event)
                    for event in tracker.events()
                    if len(members & set(event.nodes)) > len(event.nodes) / 2
                ]
                overlaps.append(scored[0][0] if scored else 0.0)
                delays += [e.version - start.version - FORMING_BATCHES for _, e in scored[:1]]
                repeats += len(scored[1:])
            reported = sum(overlap >= MIN_OVERLAP for overlap in overlaps)
            row: Row = {
                "graph": name,
                "shape": shape,
                "nodes": len(members),
                "reported": f"{reported} of {trials}",
                "least overlap": min(overlaps),
                "latest, batches after the last edge": max(delays, default=None),
                "repeated events": repeats,
                "9 in 10": reported >= MIN_REPORTED * trials,
            }
            rows.append(row)
    report.add(
        "Planted groups",
        "Random nodes become a group that is 70% dense, with an eigenvalue of 1.3·|λₖ| and 10 "
        "random edges a node for cover. Its edges join 50 batches of the graph's own stream, and "
        "10 more follow. The overlap is the Jaccard index of the first event's nodes and the "
        "planted ones; a group counts as reported from 0.8.",
        rows,
    )
