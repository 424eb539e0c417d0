"""`eigenstream pin`."""

import argparse
import dataclasses

from eigenstream.cli.arguments import add_graph, connect
from eigenstream.cli.output import counted, print_json, print_result, print_table, working
from eigenstream.errors import InvalidInputError
from eigenstream.results import PinInfo


def add_pin(parser: argparse.ArgumentParser) -> None:
    add_graph(parser)
    parser.add_argument("name", nargs="?", help="The pin's name. With none, the pins are listed.")
    parser.add_argument("--delete", action="store_true", help="Delete the pin of this name.")
    parser.add_argument(
        "--if-version", type=int, metavar="N", help="Only if the graph is at this version."
    )


def run_pin(args: argparse.Namespace) -> None:
    if args.name is None and (args.delete or args.if_version is not None):
        raise InvalidInputError("No pin is named. Give its name after the graph's id.")
    with connect(args) as client:
        if args.name is None:
            _list(args, client.pins(args.graph))
        elif args.delete:
            client.delete_pin(args.graph, args.name, if_version=args.if_version)
            line = f"Deleted the pin {args.name} of {args.graph}."
            print_result(args, line, name=args.name, deleted=True)
        else:
            with working("Pinning"):
                pin = client.pin(args.graph, args.name, if_version=args.if_version)
            line = f"Pinned version {pin.version} of {args.graph} as {pin.name}"
            print_result(args, f"{line}: {counted(pin.node_count, 'node')}.", pin)


def _list(args: argparse.Namespace, pins: list[PinInfo]) -> None:
    if args.json:
        print_json(args.graph, pins=[dataclasses.asdict(pin) for pin in pins])
    elif not pins:
        print(f"{args.graph} has no pins. Give a name to make one.")
    else:
        rows = (
            (pin.name, str(pin.version), f"{pin.node_count:,}", str(pin.k), " ".join(pin.operators))
            for pin in pins
        )
        print_table(("pin", "version", "nodes", "k", "operators"), rows, text=["pin", "operators"])
