"""`eigenstream restore`."""

import argparse
import sys

from eigenstream.cli.arguments import add_connection, connect
from eigenstream.cli.output import print_json, summary, working
from eigenstream.errors import ConflictError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The id to restore it under, which may be a new one.")
    parser.add_argument("file", help="A snapshot from `eigenstream backup`; - for standard input.")
    parser.add_argument("--replace", action="store_true", help="Replace the graph if it exists.")
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Restoring"):
        if not args.replace and any(info.graph == args.graph for info in client.graphs()):
            raise ConflictError(
                f"The graph {args.graph} exists. Add --replace, or restore under another id.",
                code="graph_exists",
            )
        info = client.restore(args.graph, sys.stdin.buffer if args.file == "-" else args.file)
    if args.json:
        print_json(args.graph, info)
    else:
        print(f"Restored {summary(args.graph, info)}")
