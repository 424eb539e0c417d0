"""Arguments that several commands share."""

import argparse
import contextlib
import math
import sys
from collections.abc import Iterable
from typing import Any, Literal, get_args, get_origin

from eigenstream.client import Client
from eigenstream.client.encoding import File
from eigenstream.client.exchanges import DEFAULT_URL
from eigenstream.reads.base import Count, Query

SECONDS_IN = {"s": 1, "m": 60, "h": 3600, "d": 86_400, "w": 7 * 86_400}
NEW_GRAPH_FLAGS = ("k", "tolerance", "window", "half_life")
# For the parameters whose own description speaks of HTTP.
_HELP = {"missing": "Whether an unknown id is an error, or is left out."}


def add_connection(parser: argparse.ArgumentParser) -> None:
    """Where the server is, and how to print its answer."""
    parser.add_argument("--url", help=f"The server. Default: EIGENSTREAM_URL, or {DEFAULT_URL}.")
    parser.add_argument("--json", action="store_true", help="Print JSON, for programs.")


def add_graph(parser: argparse.ArgumentParser) -> None:
    """The graph that the command is about, and its server."""
    parser.add_argument("graph", help="The graph's id.")
    add_connection(parser)


def add_new_graph(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    """The settings of a graph that the command creates."""
    new = parser.add_argument_group("for a new graph")
    new.add_argument("--k", type=count, help="The eigenpairs to serve.")
    new.add_argument("--tolerance", type=float, help="The largest residual.")
    new.add_argument("--window", type=duration, help="How long an edge counts, such as 7d.")
    new.add_argument("--half-life", type=duration, help="The time in which a weight halves.")
    return new


def add_parameter(
    parser: argparse._ActionsContainer, query: type[Query], name: str, *aliases: str, **own: Any
) -> None:
    """The flag for one of a read's parameters. `own` holds what the command does differently."""
    field = query.model_fields[name]
    kind = field.annotation
    default = own.get("default") or field.default
    options: dict[str, Any] = {"default": default, "help": _HELP.get(name, field.description)}
    if kind is bool:
        options["action"] = "store_true"
    elif get_origin(kind) is list:
        options |= {"action": "append", "default": None}
    else:
        options["help"] += "" if default is None else f" Default: {default}."
        if get_origin(kind) is Literal:
            options["choices"] = get_args(kind)
        elif kind in (int, Count | None):
            options["type"] = count
        elif kind is float:
            options["type"] = float
    parser.add_argument(*aliases, f"--{name.replace('_', '-')}", **options | own)


def connect(args: argparse.Namespace) -> Client:
    """The key comes from the environment alone, since other users can see a command line."""
    return Client(args.url)


def input_file(args: argparse.Namespace) -> File:
    """The file `-` is standard input."""
    return sys.stdin.buffer if args.file == "-" else str(args.file)


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of these arguments that the user gave."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def count(text: str) -> int:
    """A whole number from 1 up."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def duration(text: str) -> float:
    """Seconds, or a number with a unit."""
    unit = SECONDS_IN.get(text[-1:])
    with contextlib.suppress(ValueError):
        if 0 < (value := float(text[:-1]) * unit if unit else float(text)) < math.inf:
            return value
    raise argparse.ArgumentTypeError(f"{text!r} is not a duration, such as 90, 15m, 12h or 7d")


def seconds(text: str) -> float:
    """A length of time."""
    if not 0 <= (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return value
