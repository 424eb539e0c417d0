"""`eigenstream groups`."""

import argparse
from dataclasses import asdict

from eigenstream.cli.arguments import add_connection, add_parameter, connect
from eigenstream.cli.output import print_json, print_table, working
from eigenstream.reads.dense_groups import DenseGroupsQuery

SHOWN_NODES = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    add_parameter(parser, DenseGroupsQuery, "top", "-n")
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Searching"):
        found = client.dense_groups(args.graph, args.top)
    if args.json:
        print_json(args.graph, found, groups=[asdict(group) for group in found.groups])
    elif not found.groups:
        print("No dense group stands out. A larger k finds weaker ones.")
    else:
        rows = (
            (str(rank), f"{one.size:,}", f"{one.density:.0%}", f"{one.share:.0%}", some(one.nodes))
            for rank, one in enumerate(found.groups, 1)
        )
        print_table(("rank", "size", "density", "share", "nodes"), rows, text=["nodes"])


def some(nodes: list[str]) -> str:
    """The first few, and a count of the rest."""
    rest = len(nodes) - SHOWN_NODES
    return ", ".join(nodes[:SHOWN_NODES]) + (f" and {rest:,} more" if rest > 0 else "")
