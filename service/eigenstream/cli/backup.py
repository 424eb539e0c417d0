"""`eigenstream backup`."""

import argparse

from eigenstream.cli.arguments import add_connection
from eigenstream.cli.export import save


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    parser.add_argument("file", help="The snapshot to write, such as friends.eigenstream.")
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    save(args, "snapshot")
