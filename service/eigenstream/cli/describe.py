"""`eigenstream describe`."""

import argparse
import json

from eigenstream.cli.arguments import add_connection, connect
from eigenstream.cli.output import print_json, summary


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client:
        info = client.info(args.graph)
    if args.json:
        print_json(args.graph, info)
        return
    print(summary(args.graph, info) + ("" if info.converged else ", short of the tolerance"))
    width = max(map(len, info.settings))
    for name, value in info.settings.items():
        print(f"  {name:<{width}}  {json.dumps(value)}")
