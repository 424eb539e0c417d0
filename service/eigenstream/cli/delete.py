"""`eigenstream delete`."""

import argparse

from eigenstream.cli.arguments import add_connection, connect
from eigenstream.cli.output import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    parser.add_argument(
        "--if-version", type=int, metavar="N", help="Delete it only if it is at this version."
    )
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client:
        client.delete(args.graph, if_version=args.if_version)
    if args.json:
        print_json(args.graph, deleted=True)
    else:
        print(f"Deleted {args.graph}.")
