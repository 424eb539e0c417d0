"""`eigenstream key`. It changes a file, and talks to no server."""

import argparse
import json
import os
from pathlib import Path

from eigenstream.api.keys import changing_keys, new_key, read_keys
from eigenstream.cli.output import print_table
from eigenstream.errors import InvalidInputError


def add_key(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)
    file = os.environ.get("EIGENSTREAM_KEYS_FILE") or None
    for name, act, summary in (
        ("new", _new, "Add a key, and print it. It cannot be shown again."),
        ("list", _list, "List the keys' names and what they reach."),
        ("revoke", _revoke, "Remove a key. Servers refuse it at once."),
    ):
        action = actions.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        action.set_defaults(act=act)
        action.add_argument(
            "--keys-file",
            type=Path,
            default=file,
            required=file is None,
            metavar="FILE",
            help="Default: EIGENSTREAM_KEYS_FILE.",
        )
        if act is _list:
            action.add_argument("--json", action="store_true", help="A line of JSON for each.")
        else:
            action.add_argument("name", help="The key's name, which the server's log shows.")
        if act is _new:
            action.add_argument(
                "--graphs",
                action="append",
                required=True,
                metavar="PATTERNS",
                help="Graph ids, with commas between; * stands for any characters. Quote it.",
            )
            action.add_argument("--read-only", action="store_true", help="Allow reads alone.")


def run_key(args: argparse.Namespace) -> None:
    args.act(args)


def _new(args: argparse.Namespace) -> None:
    patterns = [pattern.strip() for pattern in ",".join(args.graphs).split(",")]
    key, secret = new_key(args.name, patterns, read_only=args.read_only)
    with changing_keys(args.keys_file) as keys:
        if any(other.name == key.name for other in keys):
            raise InvalidInputError(f"A key is named {key.name!r} already. Revoke that one first.")
        keys.append(key)
    print(secret)


def _list(args: argparse.Namespace) -> None:
    keys = read_keys(args.keys_file)
    if args.json:
        for key in keys:
            print(json.dumps(key.model_dump(exclude={"sha256"})))
    else:
        header = "name", "access", "graphs"
        rows = ((k.name, "read" if k.read_only else "write", ",".join(k.graphs)) for k in keys)
        print_table(header, rows, text=header)


def _revoke(args: argparse.Namespace) -> None:
    with changing_keys(args.keys_file) as keys:
        if all(key.name != args.name for key in keys):
            raise InvalidInputError("No key has that name. `eigenstream key list` shows them.")
        keys[:] = [key for key in keys if key.name != args.name]
    print(f"Revoked the key {args.name}.")
