"""`eigenstream describe`."""

import argparse
import json
from contextlib import suppress
from datetime import UTC, datetime, timedelta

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
    if info.time is not None:
        print(f"Its clock stands at {_written(info.time)}.")
    width = max(map(len, info.settings))
    for name, value in info.settings.items():
        print(f"  {name:<{width}}  {json.dumps(value)}")
    for source, offset in info.offsets.items():
        print(f"  {source} has been read to {offset}")


def _written(seconds: float) -> str:
    with suppress(OverflowError):
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)
        return moment.isoformat(timespec="seconds")
    return f"{seconds:.15g} Unix seconds"
