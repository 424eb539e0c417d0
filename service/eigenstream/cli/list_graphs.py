"""`eigenstream list`."""

import argparse

from eigenstream.cli.arguments import add_connection, connect
from eigenstream.cli.output import print_json, print_table


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client:
        graphs = client.graphs()
    if args.json:
        for info in graphs:
            print_json(info.graph, info)
    elif not graphs:
        print("There are no graphs. Load one with `eigenstream import FILE`.")
    else:
        rows = (
            (g.graph, f"{g.node_count:,}", f"{g.edge_count:,}", str(g.version), f"{g.residual:.2g}")
            for g in graphs
        )
        print_table(("graph", "nodes", "edges", "version", "residual"), rows, text=["graph"])
