"""`eigenstream watch`."""

import argparse
import itertools
from contextlib import closing, suppress
from datetime import UTC, datetime

from eigenstream.cli.arguments import add_connection, add_parameter, connect, count
from eigenstream.cli.groups import some
from eigenstream.cli.output import counted, print_json, printable, warn
from eigenstream.reads.events import Event, EventsQuery


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", help="The graph's id.")
    add_parameter(parser, EventsQuery, "after", type=int, metavar="ID")
    parser.add_argument("--count", type=count, help="Stop after this many events.")
    add_connection(parser)


def run(args: argparse.Namespace) -> None:
    with connect(args) as client:
        if not client.info(args.graph).settings.get("alerts"):
            warn(
                f"{args.graph} has alerts off, so no event is added. Turn them on with "
                f'PATCH /graphs/{args.graph} and the body {{"alerts": true}}.'
            )
        with closing(client.events(args.graph, args.after)) as events:
            for event in itertools.islice(events, args.count):
                if args.json:
                    print_json(args.graph, event)
                else:
                    print(_line(event), flush=True)


def _line(event: Event) -> str:
    moment = f"{event.time:g} s"
    with suppress(OverflowError, ValueError, OSError):
        moment = f"{datetime.fromtimestamp(event.time, UTC):%Y-%m-%dT%H:%M:%SZ}"
    group = f"a dense group of {counted(len(event.nodes), 'node')}: {printable(some(event.nodes))}"
    return f"{event.id}  {moment}  version {event.version}  {group}"
