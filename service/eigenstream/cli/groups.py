"""`eigenstream groups` and `watch`: the dense groups that there are, and those that form."""

import argparse
import itertools
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import UTC, datetime

from eigenstream.cli.arguments import add_graph, add_parameter, connect, count
from eigenstream.cli.output import (
    counted,
    print_json,
    print_result,
    print_table,
    printable,
    some_of,
    warn,
    working,
)
from eigenstream.reads.dense_groups import DenseGroupsQuery
from eigenstream.reads.events import Event, EventsQuery


def add_groups(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    add_parameter(parser, DenseGroupsQuery, "top", "-n")


def run_groups(args: argparse.Namespace) -> None:
    with connect(args) as client, working("Searching"):
        found = client.dense_groups(args.graph, args.top)
    if args.json:
        print_json(args.graph, found, groups=[asdict(group) for group in found.groups])
    elif not found.groups:
        print("No dense group stands out. A larger k, or small_groups, finds weaker ones.")
    else:
        rows = (
            (
                str(rank),
                f"{one.size:,}",
                f"{one.density:.0%}",
                f"{one.share:.0%}",
                some_of(one.nodes),
            )
            for rank, one in enumerate(found.groups, 1)
        )
        print_table(("rank", "size", "density", "share", "nodes"), rows, text=["nodes"])


def add_watch(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    add_parameter(parser, EventsQuery, "after", type=int, metavar="ID")
    parser.add_argument("--count", type=count, help="Stop after this many events.")


def run_watch(args: argparse.Namespace) -> None:
    with connect(args) as client:
        if not client.info(args.graph).settings.get("alerts"):
            warn(
                f"{args.graph} has alerts off, so no event is added. Turn them on with "
                f'PATCH /graphs/{args.graph} and the body {{"alerts": true}}.'
            )
        with closing(client.events(args.graph, args.after)) as events:
            last = args.after or 0
            for event in itertools.islice(events, args.count):
                if event.id <= last:
                    warn(f"{args.graph} was made again or restored. Its events start over.")
                last = event.id
                print_result(args, _line(event), event)


def _line(event: Event) -> str:
    moment = f"{event.time:g} s"
    with suppress(OverflowError, ValueError, OSError):
        moment = f"{datetime.fromtimestamp(event.time, UTC):%Y-%m-%dT%H:%M:%SZ}"
    group = (
        f"a dense group of {counted(len(event.nodes), 'node')}: {printable(some_of(event.nodes))}"
    )
    return f"{event.id}  {moment}  version {event.version}  {group}"
