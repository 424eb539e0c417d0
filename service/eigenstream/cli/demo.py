"""`eigenstream demo`."""

import argparse
import contextlib
import itertools
import time
from collections.abc import Iterator

from eigenstream.cli import story
from eigenstream.cli.arguments import add_connection, connect, count, seconds
from eigenstream.cli.loading import print_graph
from eigenstream.cli.output import counted, print_json, progress
from eigenstream.client import Client
from eigenstream.errors import ConflictError, NotFoundError
from eigenstream.results import Update

GRAPH = "demo"
INTERVAL = 0.5
# The founding, then one round of growing, merging and splitting.
STEPS = 1 + 3 * story.STEPS_PER_PHASE
# No user picks this seed, so it marks a graph that an earlier demo made and a new one may replace.
SEED = 0xDE30_5EED
SETTINGS = {
    "k": 16,
    "operators": ["adjacency", "normalized_laplacian"],
    "seed": SEED,
    "alerts": True,
}


def add_demo(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--graph", default=GRAPH, help=f"The graph's id. Default: {GRAPH}.")
    parser.add_argument("--steps", type=count, default=STEPS, help=f"Batches. Default: {STEPS}.")
    parser.add_argument(
        "--interval",
        type=seconds,
        default=INTERVAL,
        metavar="SECONDS",
        help=f"A pause between batches. Default: {INTERVAL}.",
    )
    add_connection(parser)


def run_demo(args: argparse.Namespace) -> None:
    with connect(args) as client:
        steps = stream(client, args.graph, steps=args.steps, interval=args.interval)
        with progress() as bars:
            bar = bars.add_task("Starting", total=args.steps)
            for step, (phase, update) in enumerate(steps):
                size = counted(update.node_count, "node")
                bars.update(bar, advance=1, description=f"{phase.capitalize()}: {size}")
                if args.json:
                    print_json(args.graph, update, phase=phase)
                elif not step:
                    print(f"Watch it at {client.url}/#{args.graph}", flush=True)
        if not args.json:
            print_graph(client, args.graph, update)


def stream(
    client: Client, graph: str, *, steps: int | None, interval: float
) -> Iterator[tuple[str, Update]]:
    """Start the graph afresh and send it the story, for ever if `steps` is None."""
    with contextlib.suppress(NotFoundError):
        found = client.info(graph)
        if found.settings["seed"] != SEED:
            raise ConflictError(
                f"A graph called {graph} exists, and is no demo. "
                "Run `eigenstream demo --graph` with another id."
            )
        client.delete(graph)
    version = client.create(graph, **SETTINGS).version
    for phase, batch in itertools.islice(story.story(SEED), steps):
        time.sleep(interval if version else 0)
        # With the version named, the demo ends if its graph is deleted or written to.
        update = client.update(graph, **batch, if_version=version)
        version = update.version
        yield phase, update
