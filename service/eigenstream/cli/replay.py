"""`eigenstream replay`."""

import argparse
import itertools
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from eigenstream.arrays import Floats, Ints
from eigenstream.cli import loading
from eigenstream.cli.arguments import connect, count, input_file, seconds
from eigenstream.cli.output import counted, print_json, progress, warn, working
from eigenstream.client.encoding import reading
from eigenstream.formats.edges import EdgeList
from eigenstream.formats.event_times import event_times
from eigenstream.formats.faults import bad_option
from eigenstream.formats.merge import both_directions, note_lost_direction
from eigenstream.formats.reader import read_rows

STEPS = 100


def add_replay(parser: argparse.ArgumentParser) -> None:
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--steps", type=count, help=f"How many equal batches. Default: {STEPS}.")
    size.add_argument("--batch-size", type=count, metavar="ROWS", help="Rows in each batch.")
    parser.add_argument(
        "--interval", type=seconds, default=0.0, metavar="SECONDS", help="A pause between batches."
    )
    loading.add_file_arguments(parser)


def run_replay(args: argparse.Namespace) -> None:
    options = loading.file_options(args)
    if options.table == "nodes" or options.attributes:
        raise bad_option("Only edges can be replayed. Load attributes with eigenstream import.")
    if options.existing == "add" and options.duplicates != "sum":
        raise bad_option("A replay adds to the graph only row by row. Set duplicates=sum too.")
    with reading(input_file(args)) as file, working("Reading"):
        graph = loading.graph_id(args)
        found = read_rows(file.read(), options)
    with connect(args) as client:
        settings = loading.settings_of(client, graph, args)
    dated = bool(settings.get("window") or settings.get("half_life"))
    note_lost_direction(found, options, directed=(directed := bool(settings.get("directed"))))
    times = event_times(found, options) if dated else None
    if directed:
        found.edges, rows = both_directions(found)
        found.weights = found.weights[rows]
        found.times = None if found.times is None else found.times[rows]
        times = None if times is None else times[rows]
    if found.times is None and options.time is None and not dated:
        found.report.warnings.append(
            "No column of times was found, so the rows go in the file's order. Set time=3 or the "
            "like to choose one."
        )
    rows = _in_order(found, keep_loops=options.self_loops == "keep")
    if args.batch_size:
        bounds = [0, *range(args.batch_size, len(rows), args.batch_size), len(rows)]
    else:
        steps = max(1, min(args.steps or STEPS, len(rows)))
        bounds = [step * len(rows) // steps for step in range(steps + 1)]

    if args.json:
        for warning in found.report.warnings:
            warn(warning)
    else:
        loading.print_reading(found.report.model_dump(), args)
    with connect(args) as client:
        with loading.destination(client, graph, args), progress() as bars:
            bar = bars.add_task("Replaying", total=len(bounds) - 1)
            for step, batch in enumerate(_batches(found, rows, bounds, times)):
                time.sleep(args.interval if step else 0)
                update = client.update(graph, **batch)
                bars.update(bar, advance=1, description=counted(update.edge_count, "edge"))
                if args.json:
                    print_json(graph, update)
        if not args.json:
            loading.print_graph(client, graph, update)


def _in_order(found: EdgeList, *, keep_loops: bool) -> Ints:
    """The rows to send, by time. Those of one time keep the file's order."""
    edges = found.edges
    rows = np.arange(len(edges)) if found.times is None else np.argsort(found.times, kind="stable")
    loops = edges[rows, 0] == edges[rows, 1]
    found.report.self_loops = len(np.unique(edges[rows[loops], 0]))
    return rows if keep_loops else rows[~loops]


def _batches(
    found: EdgeList, rows: Ints, bounds: list[int], times: Floats | None
) -> Iterator[dict[str, Any]]:
    """Nodes arrive with their first edge, and those that have none with the first batch."""
    names = found.names
    lone = np.setdiff1d(np.arange(len(names)), found.edges[rows]).tolist()
    kind = "increment_edges" if found.report.duplicates == "sum" else "add_edges"
    for start, end in itertools.pairwise(bounds):
        part = rows[start:end]
        pairs = zip(found.edges[part].tolist(), found.weights[part].tolist(), strict=True)
        edges: list[Any] = [[names[a], names[b], weight] for (a, b), weight in pairs]
        batch: dict[str, Any] = {"add_nodes": [] if start else [names[node] for node in lone]}
        if times is not None:
            dated = zip(edges, times[part].tolist(), strict=True)
            edges = [{"source": a, "target": b, "weight": w, "time": t} for (a, b, w), t in dated]
            batch["time"] = float(times[part[-1] if len(part) else 0])
        yield batch | {kind: edges}
