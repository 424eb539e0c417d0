"""Chooses the command, runs it, and turns its failures into messages."""

import argparse
import importlib
import io
import json
import os
import sys
from collections.abc import Sequence

import eigenstream
from eigenstream.cli.spelling import as_flags, printable
from eigenstream.errors import EigenstreamError

# A command's module has `add_NAME`, for its arguments, and `run_NAME`. Only that one is imported.
COMMANDS = {
    "serve": ("serve", "Start the server."),
    "import": ("import_file", "Load a graph file as one batch."),
    "replay": ("replay", "Stream a time-stamped file in as batches."),
    "consume": ("consume", "Feed a graph from a Redis stream or a Kafka topic."),
    "node": ("node", "Show a node's attributes, degrees and heaviest edges."),
    "top": ("rankings", "List the most central nodes."),
    "similar": ("rankings", "List the nodes nearest to one node, or to each."),
    "recommend": ("rankings", "List the likeliest new targets of one node, or of each."),
    "score": ("score", "Show the figures for a pair of nodes."),
    "clusters": ("clusters", "List the clusters."),
    "predict": ("predict", "Fill in an attribute, or rank the nodes by one of its values."),
    "groups": ("groups", "List the dense groups."),
    "watch": ("groups", "Print the events of new dense groups as they come."),
    "pin": ("pin", "Keep a version's vectors under a name; list or delete such pins."),
    "movers": ("rankings", "List the nodes that have moved farthest since a pin."),
    "export": ("export", "Save the embedding, the clusters, the nodes or the edges to a file."),
    "list": ("graphs", "List the graphs."),
    "describe": ("graphs", "Show a graph's size, accuracy and settings."),
    "delete": ("graphs", "Delete a graph."),
    "erase": ("graphs", "Remove nodes, and their ids from all that is stored for a graph."),
    "backup": ("graphs", "Save a graph to a snapshot file."),
    "restore": ("graphs", "Load a graph from a snapshot file."),
    "key": ("keys", "Make, list and revoke the keys in a keys file."),
    "demo": ("demo", "Stream a generated graph whose communities change, and a ring forms."),
}
# As shells report death by SIGINT and by SIGPIPE.
INTERRUPTED, PIPE_CLOSED = 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit code."""
    argv = sys.argv[1:] if argv is None else argv
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    args = argparse.Namespace()
    try:
        parser = _parser(argv[0] if argv else None)
        parser.parse_args(argv, args)
        if args.version:
            print(f"eigenstream {eigenstream.__version__}")
        elif args.command:
            args.run(args)
        else:
            parser.print_help()
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        # The reader has seen enough. Python would try to flush once more at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except EigenstreamError as error:
        return _fail(args, error.code, error.detail)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else f"{error}."
        return _fail(args, "os_error", cause)
    return 0


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="eigenstream",
        description="Embeddings, central nodes and clusters of graphs that change.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="store_true", help="Show the version.")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, (module_name, summary) in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:
            module = importlib.import_module(f"eigenstream.cli.{module_name}")
            getattr(module, f"add_{name}")(command)
            command.set_defaults(run=getattr(module, f"run_{name}"))
    return parser


def _fail(args: argparse.Namespace, code: str, detail: str) -> int:
    if code == "unauthorized":
        detail += " This command takes its key from EIGENSTREAM_API_KEY."
    if getattr(args, "json", False):
        print(json.dumps({"code": code, "detail": detail}), file=sys.stderr)
    else:
        lines = as_flags(detail, args).split("\n")
        print("error:", "\n".join(map(printable, lines)), file=sys.stderr)
    return 1
