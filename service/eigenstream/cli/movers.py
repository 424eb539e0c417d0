"""`eigenstream movers`."""

import argparse

from eigenstream.cli.arguments import add_connection, add_parameter, connect
from eigenstream.cli.output import print_json, print_table, working
from eigenstream.errors import InvalidInputError
from eigenstream.reads.movers import MoversQuery

_FLAGS = ("operator", "dims", "scale", "measure", "side")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    parser.add_argument("--since", metavar="PIN", help="The pin. Default: the latest.")
    add_parameter(parser, MoversQuery, "top", "-n", default=10)
    for name in _FLAGS:
        add_parameter(parser, MoversQuery, name)
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Comparing"):
        if (since := args.since) is None:
            if not (pins := client.pins(args.graph)):
                raise InvalidInputError(
                    f"The graph has no pin to compare with. Make one: eigenstream pin "
                    f"{args.graph} NAME."
                )
            since = pins[-1].name
        found = client.movers(
            args.graph, since, args.top, **{name: getattr(args, name) for name in _FLAGS}
        )
    if args.json:
        print_json(args.graph, found, since=since)
        return
    print(f"Drift from {since} to version {found.version}: {found.drift:.3f}")
    columns = enumerate(zip(found.nodes, found.distances, strict=True), 1)
    rows = ((str(rank), node, f"{distance:#.3g}") for rank, (node, distance) in columns)
    print_table(("rank", "node", "distance"), rows, text=["node"])
