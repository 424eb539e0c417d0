"""Arguments that several commands share."""

import argparse
import math
from collections.abc import Iterable

from eigenstream.client import Client
from eigenstream.client.client import DEFAULT_URL

OPERATORS = ("adjacency", "normalized_laplacian", "laplacian")


def add_connection(parser: argparse.ArgumentParser) -> None:
    """Where the server is, and how to print its answer."""
    parser.add_argument("--url", help=f"The server. Default: EIGENSTREAM_URL, or {DEFAULT_URL}.")
    parser.add_argument("--json", action="store_true", help="Print JSON, for programs.")


def connect(args: argparse.Namespace) -> Client:
    """The key comes from the environment alone, since other users can see a command line."""
    return Client(args.url)


def given(args: argparse.Namespace, names: Iterable[str]) -> dict[str, object]:
    """Those of these arguments that the user gave."""
    return {name: value for name in names if (value := getattr(args, name)) is not None}


def count(text: str) -> int:
    """A whole number from 1 up."""
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 1 up")
    return int(text)


def seconds(text: str) -> float:
    """A length of time."""
    if not 0 <= (value := float(text)) < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds")
    return value
